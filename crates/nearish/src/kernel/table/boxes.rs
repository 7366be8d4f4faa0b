//! Ceilings of a kernel with directions between two boxes.

use super::{DROPPED, Table, rounded_up};
use crate::Space;
use crate::kernel::formula::{BLOCK, Formula};
use crate::kernel::interval::Interval;
use crate::kernel::operation::{Binary, Unary};
use crate::simd::higher;
use crate::space::Region;

/// A box is worth a look if the kernel may be this many times lower than its ceiling.
const UNEVEN: f32 = 16.0;
/// No box is, if the kernel has this share of the mass of the round one that covers it.
const ROUND_SHARE: f64 = 0.25;

/// The ranges of the distance and of the offsets between some pairs of boxes.
#[derive(Default)]
pub(crate) struct BoxPairs([Vec<Interval>; 4]);

impl BoxPairs {
    /// Adds a box of querying places and a box of candidates.
    #[inline]
    pub(crate) fn push(&mut self, table: &Table, [from, to]: [&Region; 2]) {
        let boxes = if table.key.reversed { [to, from] } else { [from, to] };
        let (mut least, mut greatest) = (0.0, 0.0);
        for (axis, column) in self.0[1..].iter_mut().enumerate() {
            let [low, high] = table.space.offset_range(axis, boxes);
            let (gap, reach) = (higher(higher(low, -high), 0.0), higher(high, -low));
            least += gap * gap;
            greatest += reach * reach;
            // An offset of 0 may have either sign.
            column.push(Interval { low: -(0.0 - low), high: high + 0.0 });
        }
        self.0[0].push(Interval { low: f64::sqrt(least), high: f64::sqrt(greatest) });
    }

    /// Calls `visit` with the bits of an upper bound on the kernel for each pair, and empties the list.
    pub(crate) fn drain(&mut self, table: &Table, mut visit: impl FnMut(u32)) {
        let (Some(formula), count) = (table.formula(), self.0[0].len()) else { return };
        for first in (0..count).step_by(BLOCK) {
            let ranges = &mut [Interval::NAN; BLOCK][..BLOCK.min(count - first)];
            over_each(formula, &self.0.each_ref().map(|column| &column[first..]), ranges);
            for Interval { high, .. } in ranges {
                visit(rounded_up(if high.is_nan() {
                    f64::INFINITY
                } else {
                    table.key.scaled(*high)
                }));
            }
        }
        self.0.iter_mut().for_each(Vec::clear);
    }
}

impl Interval {
    /// Stands for a range that may hold NaN.
    const NAN: Self = Self { low: f64::NAN, high: f64::NAN };

    /// Holds the exponential of each of its numbers, and is up to 7% wider at each end than that.
    ///
    /// The number whose bits are (t + 1023) 2⁵² lies on the chord between the powers of 2 around 2ᵗ. So it
    /// is from 1 to 1.062 times 2ᵗ. The shifts of t cover that factor, and a rounding of 10⁻¹².
    #[inline]
    fn rough_exp(self) -> Self {
        let chord = |x: f64, shift: f64| {
            let exponent = (x * std::f64::consts::LOG2_E + (1023.0 + shift)).clamp(1.0, 2047.0);
            f64::from_bits((exponent * (1u64 << 52) as f64) as i64 as u64)
        };
        let low = if self.low < -700.0 { 0.0 } else { chord(self.low.min(700.0), -0.087) };
        if self.high.is_nan() { Self::NAN } else { Self { low, high: chord(self.high, 1e-9) } }
    }
}

/// [`Formula::over_all`] for each row of some `columns`. The commonest operations have loops of their own,
/// which run in vector lanes.
fn over_each(formula: &Formula, columns: &[&[Interval]; 4], ranges: &mut [Interval]) {
    fn change(ranges: &mut [Interval], new: impl Fn(Interval) -> Interval) {
        ranges.iter_mut().for_each(|own| *own = new(*own));
    }
    match formula {
        Formula::Distance => ranges.copy_from_slice(&columns[0][..ranges.len()]),
        Formula::Offset(axis) => ranges.copy_from_slice(&columns[axis + 1][..ranges.len()]),
        Formula::Number(x) => ranges.fill(Interval { low: *x, high: *x }),
        Formula::Unary(operation, operand) => {
            over_each(operand, columns, ranges);
            match operation {
                Unary::Negate => change(ranges, |own| Interval { low: -own.high, high: -own.low }),
                Unary::Square => change(ranges, |Interval { low, high }| {
                    let (gap, reach) = (higher(0.0, higher(low, -high)), higher(high, -low));
                    Interval { low: gap * gap, high: reach * reach }
                }),
                Unary::Exp => change(ranges, Interval::rough_exp),
                _ => change(ranges, |own| own.unary(*operation).unwrap_or(Interval::NAN)),
            }
        }
        Formula::Binary(operation, left, right) => {
            over_each(left, columns, ranges);
            join_each(*operation, right, columns, ranges);
        }
        _ => {
            for (row, own) in ranges.iter_mut().enumerate() {
                *own =
                    formula.over_all(&columns.map(|column| column[row])).unwrap_or(Interval::NAN);
            }
        }
    }
}

/// Combines the `ranges` with those of a `right` operand. Its buffer is not on the stack while the left
/// operand of a long sum is worked out.
#[inline(never)]
fn join_each(
    operation: Binary,
    right: &Formula,
    columns: &[&[Interval]; 4],
    ranges: &mut [Interval],
) {
    let others = &mut [Interval::NAN; BLOCK][..ranges.len()];
    over_each(right, columns, others);
    let are_finite = others.iter().fold(true, |all, own| all & (own.high - own.low).is_finite());
    let is_factor = matches!(right, Formula::Number(x) if x.is_normal() && *x > 0.0);
    let pairs = ranges.iter_mut().zip(&*others);
    match operation {
        Binary::Add if are_finite => {
            pairs.for_each(|(a, b)| *a = Interval { low: a.low + b.low, high: a.high + b.high })
        }
        Binary::Subtract if are_finite => {
            pairs.for_each(|(a, b)| *a = Interval { low: a.low - b.high, high: a.high - b.low })
        }
        Binary::Multiply if is_factor => {
            pairs.for_each(|(a, b)| *a = Interval { low: a.low * b.low, high: a.high * b.low })
        }
        Binary::Divide if is_factor => {
            pairs.for_each(|(a, b)| *a = Interval { low: a.low / b.low, high: a.high / b.low })
        }
        _ => pairs.for_each(|(a, b)| *a = a.binary(operation, *b).unwrap_or(Interval::NAN)),
    }
}

impl Table {
    /// Whether [`BoxPairs`] work for it, and may save more than they cost.
    #[inline]
    pub(crate) fn bounds_boxes(&self) -> bool {
        self.has_offsets()
            && matches!(self.space, Space::Euclidean | Space::Torus(_))
            && *self.is_narrow.get_or_init(|| !self.is_nearly_round())
    }

    /// Whether a few rays show that the kernel has a good share of the mass of the round kernel that covers it.
    fn is_nearly_round(&self) -> bool {
        let (Some(formula), axes) = (self.formula(), self.key.dimension.min(3) as u32) else {
            return true;
        };
        let ray = |number: u32| {
            let steps = [1, 5, 25].map(|unit| {
                if unit < 5u32.pow(axes) { f64::from(number / unit % 5) - 2.0 } else { 0.0 }
            });
            let length = steps.iter().map(|step| step * step).sum::<f64>().sqrt();
            (length > 0.0).then(|| steps.map(|step| step / length))
        };
        let rays: Vec<[f64; 3]> = (0..5u32.pow(axes)).filter_map(ray).collect();
        let (mut round, mut own) = (0.0, 0.0);
        for share in (0..48).map(|step| libm::exp2(-0.5 * f64::from(step))) {
            let (d, volume) = (share * self.key.reach, libm::pow(share, axes.into()));
            let values: Vec<f64> = rays
                .iter()
                .map(|[x, y, z]| formula.of(&[d, d * x, d * y, d * z]).max(0.0))
                .collect();
            round += volume * values.iter().copied().fold(0.0, f64::max);
            own += volume * values.iter().sum::<f64>() / rays.len() as f64;
        }
        own > ROUND_SHARE * round
    }

    /// Whether the kernel is far below its `ceiling` in some direction of this `bin`.
    #[inline]
    pub(crate) fn depends_on_direction(&self, bin: u32, ceiling: f32) -> bool {
        let mut range = [[bin]];
        self.replace_with_ranges(&mut range);
        UNEVEN * f32::from_bits((range[0][0] & 0xffff) << DROPPED) < ceiling
    }
}

#[test]
fn the_ceiling_of_two_boxes_holds_for_all_their_pairs() {
    let mut random = crate::testing::stream(1);
    for text in [
        "exp(-(dx^2 + dy^2)/2 - (dz - 1)^2/3)",
        "1/(exp(400*dx) + exp(-400*dy))",
        "(dx > 0)*exp(dy/d)*2 - 3*dz",
        "if(dy < 1, sqrt(dx), 1/dz)",
        "1/dx + d*-2",
    ] {
        for space in [Space::Euclidean, Space::Torus(vec![4.0, 3.0, f64::INFINITY])] {
            let key = super::TableKey::new(crate::space::Bins::Squared { unit: 1.0 }, 1, 3, 9.0);
            let table = text.parse::<crate::Kernel>().unwrap().table(&space, key).unwrap();
            let mut finite = 0;
            for _ in 0..4000 {
                // Whole eighths make ties at 0 and at half a period.
                let mut eighths = |most: f64| (random.uniform() * most).floor() / 8.0;
                let places = [0; 2].map(|_| {
                    let corner = [0; 3].map(|_| eighths(20.0));
                    [0; 3].map(|_| crate::space::padded(&corner.map(|x| x + eighths(4.0))))
                });
                let ([from, to], mut pairs) = (places.map(Region::around), BoxPairs::default());
                pairs.push(&table, [&from, &to]);
                pairs.drain(&table, |bits| {
                    let ceiling = f64::from(f32::from_bits(bits));
                    finite += u32::from(ceiling.is_finite());
                    for (a, b) in
                        places[0].iter().flat_map(|a| places[1].iter().map(move |b| (a, b)))
                    {
                        let value = table.formula().unwrap().of(&table.separation(a, b));
                        assert!(value <= ceiling || ceiling == f64::INFINITY, "{text} {a:?} {b:?}");
                    }
                });
            }
            assert!(finite > 1000, "{text}");
        }
    }
}
