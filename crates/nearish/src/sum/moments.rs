//! The moments of a node's points, and the mean of a polynomial in the measure that follows from
//! them.
//!
//! Let a point lie at δ from the node's center of weight, in units of the node's radius ρ, and let s be
//! |δ|² less its mean. From a source at Δ from that center, the point's measure differs from the mean
//! measure by ρ² (s + v·δ), where v is -2Δ/ρ. The mean of the k-th power of s + v·δ is a polynomial in
//! v, whose coefficients are moments of the points.

use std::iter::successors;

use super::metric::Point;
use super::targets::{Node, Targets};
use crate::kernel::{MOST_DEGREE, Polynomial};
use crate::monomials::{
    MONOMIALS, MOST_MONOMIALS, add_product, evaluate_monomials, monomial_count, shift,
};
use crate::simd::{LANES, Lanes, Vectors, by_lane, higher, vectorized};

/// The numbers that come before the coefficients: the center from the box's low corner, ρ, and the
/// mean of |δ|² ρ².
const HEAD: usize = 5;
/// A node with more points than this gets its moments from those of its children.
const MOST_SUMMED: u32 = 512;
/// Beyond this many radii, a node counts as one point. That changes a sum by less than 10⁻²⁰.
const FARTHEST: f64 = 1e12;

/// The number of values that a node has for one polynomial of a `degree`.
#[inline(always)]
pub(super) const fn length(axes: usize, degree: usize) -> usize {
    let of_plane = (degree + 1) * (degree + 2) * (degree + 3) / 6;
    HEAD + if axes == 2 { of_plane - 4 } else { of_plane * (degree + 4) / 4 - 5 }
}

/// The center of some weights from the low corner of a node's box, and its largest offset to a
/// point.
pub(super) struct Center {
    pub(super) offset: Point,
    pub(super) radius: f64,
    /// The mean of the squared offsets.
    spread: f64,
}

/// Calls `visit` for each leaf of a `node`, with its points' offsets from the `center`, and each
/// point's share of the sum of one `power` of the weights.
#[inline(always)]
pub(super) fn each_leaf(
    targets: &Targets,
    node: &Node,
    power: usize,
    center: Point,
    mut visit: impl FnMut(&[Lanes; 3], &Lanes),
) {
    let scale = 1.0 / node.power_sums[power - 1];
    // The square root keeps the inverse of a subnormal weight finite.
    let inverse = 1.0 / node.heaviest.sqrt();
    for leaf in node.leaves() {
        let (mut offsets, mut shares) = (targets.points(leaf), [scale; LANES]);
        for (axis, offsets) in offsets.iter_mut().enumerate() {
            offsets.iter_mut().for_each(|x| *x = (*x - node.extent.low[axis]) - center[axis]);
        }
        for _ in 0..power {
            let weights = targets.weights(leaf);
            shares = by_lane(|lane| shares[lane] * (weights[lane] * inverse * inverse));
        }
        visit(&offsets, &shares);
    }
}

impl Center {
    #[inline(always)]
    pub(super) fn of(targets: &Targets, node: &Node, power: usize) -> Self {
        let mut sums = [[0.0; LANES]; 3];
        each_leaf(
            targets,
            node,
            power,
            [0.0; 3],
            #[inline(always)]
            |offsets, shares| {
                for (sums, offsets) in sums.iter_mut().zip(offsets) {
                    (0..LANES).for_each(|lane| sums[lane] += shares[lane] * offsets[lane]);
                }
            },
        );
        let offset = sums.map(|lanes| lanes.iter().sum());
        let [mut largest, mut spread] = [[0.0; LANES]; 2];
        each_leaf(
            targets,
            node,
            power,
            offset,
            #[inline(always)]
            |[x, y, z], shares| {
                for lane in 0..LANES {
                    let square = x[lane] * x[lane] + y[lane] * y[lane] + z[lane] * z[lane];
                    largest[lane] = higher(largest[lane], square);
                    spread[lane] += shares[lane] * square;
                }
            },
        );
        Self {
            offset,
            radius: largest.into_iter().fold(0.0, higher).sqrt(),
            spread: spread.iter().sum(),
        }
    }
}

/// The moments of the node with this `number`, for each power of the weights in turn.
#[inline(always)]
pub(super) fn of(targets: &Targets, number: u32, vectors: Vectors) -> &[f64] {
    targets.nodes[number as usize].moments.get_or_init(|| compute(targets, number, vectors))
}

fn compute(targets: &Targets, number: u32, vectors: Vectors) -> Box<[f64]> {
    let node = &targets.nodes[number as usize];
    let lengths = (1..=targets.order.powers).map(|power| length(targets.axes, node.degree(power)));
    let mut all = Vec::with_capacity(lengths.sum());
    let is_alike = |child: &u32| targets.nodes[*child as usize].degree(1) == node.degree(1);
    let is_joined = node.len > MOST_SUMMED && node.children(number).iter().all(is_alike);
    for power in 1..=targets.order.powers {
        match is_joined {
            true => join(targets, number, power, vectors, &mut all),
            false => vectorized!(vectors, |_simd| append(targets, node, power, &mut all)),
        }
    }
    all.into()
}

/// Appends the moments for one `power` of the node with this `number`, from those of its children.
///
/// Let a child's center be at c and its radius be λ, in the node's units. Then s + v·δ of the node is
/// λ² (s + w·δ) + b(v) in the child's terms, where w = (v + 2c)/λ and b is linear.
fn join(targets: &Targets, number: u32, power: usize, vectors: Vectors, all: &mut Vec<f64>) {
    let (node, axes) = (&targets.nodes[number as usize], targets.axes);
    let (degree, square) = (node.degree(power), |x: &Point| x.iter().map(|x| x * x).sum::<f64>());
    // Each child has its share of the weight, its center and its moments.
    let child = |number: u32| {
        let own = Some(&targets.nodes[number as usize]).filter(|own| own.count > 0)?;
        let weight = (0..power)
            .fold(own.power_sums[power - 1], |sum, _| sum * (own.heaviest / node.heaviest));
        let moments = &of(targets, number, vectors)[all.len()..][..length(axes, degree)];
        let center: Point =
            by_lane(|axis| (own.extent.low[axis] - node.extent.low[axis]) + moments[axis]);
        Some((weight / node.power_sums[power - 1], center, moments))
    };
    let mut children: Vec<_> = node.children(number).into_iter().filter_map(child).collect();
    let offset: Point =
        by_lane(|axis| children.iter().map(|(share, center, _)| share * center[axis]).sum());
    let (mut radius, mut spread) = (0.0, 0.0);
    for (share, center, moments) in &mut children {
        *center = by_lane(|axis| center[axis] - offset[axis]);
        radius = higher(radius, square(center).sqrt() + moments[3]);
        spread += *share * (square(center) + moments[4]);
    }
    all.extend(offset.into_iter().chain([radius, spread]));
    let (start, unit) = (all.len(), unit_of(radius));
    all.resize(start + length(axes, degree) - HEAD, 0.0);
    // The polynomial of each order follows that of the order before.
    let end = |order: usize| (0..order).map(|order| monomial_count(axes, order)).sum::<usize>();
    for (share, center, moments) in children {
        let (c, ratio) = (&center.map(|x| x * unit)[..axes], moments[3] * unit);
        let mut means = [&[1.0][..], &[0.0; 4][..=axes], &moments[HEAD..]].concat();
        let ratios: Vec<f64> =
            successors(Some(1.0), |power| Some(power * ratio)).take(2 * degree + 1).collect();
        for order in 2..=degree {
            let own = &mut means[end(order)..end(order + 1)];
            for (mean, monomial) in own.iter_mut().zip(&MONOMIALS[axes - 2]) {
                *mean *= ratios[2 * order - usize::from(monomial.degree)];
            }
            shift(own, &center.map(|x| 2.0 * x * unit)[..axes]);
        }
        // This is the binomial theorem, by Pascal's triangle.
        let constant = (moments[4] + square(&center) - spread) * unit * unit;
        for order in (1..=degree).flat_map(|lowest| (lowest..=degree).rev()) {
            let (lower, own) = means.split_at_mut(end(order));
            add_product(own, &lower[end(order - 1)..], constant, c);
        }
        all[start..].iter_mut().zip(&means[end(2)..]).for_each(|(sum, mean)| *sum += share * mean);
    }
}

/// The inverse of a `radius`, or 0 if the node counts as one point.
fn unit_of(radius: f64) -> f64 {
    if radius > 1e-140 { 1.0 / radius } else { 0.0 }
}

#[inline(always)]
fn append(targets: &Targets, node: &Node, power: usize, all: &mut Vec<f64>) {
    let (axes, center) = (targets.axes, Center::of(targets, node, power));
    let (degree, monomials) = (node.degree(power), &MONOMIALS[axes - 2]);
    let unit = unit_of(center.radius);
    let mut sums = vec![[0.0; 4]; length(axes, degree) - HEAD];
    let mut products = vec![[0.0; LANES]; monomial_count(axes, degree)];
    // The powers of s from the 0th on, times each point's share.
    let mut powers = [[0.0; LANES]; MOST_DEGREE + 1];
    each_leaf(
        targets,
        node,
        power,
        center.offset,
        #[inline(always)]
        |[x, y, z], shares| {
            let s: Lanes = by_lane(|lane| {
                let square = x[lane] * x[lane] + y[lane] * y[lane] + z[lane] * z[lane];
                (square - center.spread) * unit * unit
            });
            powers[0] = *shares;
            for k in 1..=degree {
                powers[k] = by_lane(|lane| powers[k - 1][lane] * s[lane]);
            }
            let scaled = |offsets: &Lanes| by_lane(|lane| offsets[lane] * unit);
            evaluate_monomials((axes, degree), &[scaled(x), scaled(y), scaled(z)], &mut products);
            let mut next = 0;
            for order in 2..=degree {
                let sums = &mut sums[next..][..monomial_count(axes, order)];
                next += sums.len();
                for ((sum, product), monomial) in sums.iter_mut().zip(&products).zip(monomials) {
                    let power = &powers[order - usize::from(monomial.degree)];
                    let term = |lane: usize| power[lane] * product[lane];
                    *sum = by_lane(|at| {
                        sum[at] + ((term(at) + term(at + 4)) + (term(at + 8) + term(at + 12)))
                    });
                }
            }
        },
    );
    all.extend(center.offset);
    all.extend([center.radius, center.spread]);
    let mut sums = sums.iter();
    for order in 2..=degree {
        let mut binomials = [1.0; MOST_DEGREE + 1];
        (1..=order)
            .for_each(|k| binomials[k] = binomials[k - 1] * (order + 1 - k) as f64 / k as f64);
        for (monomial, [a, b, c, d]) in
            monomials[..monomial_count(axes, order)].iter().zip(&mut sums)
        {
            let ways = binomials[usize::from(monomial.degree)] * f64::from(monomial.orders);
            all.push(ways * ((a + b) + (c + d)));
        }
    }
}

/// The sum of all `lanes`, in an order that suits vectors of any width.
#[inline(always)]
pub(super) fn total(lanes: &Lanes) -> f64 {
    let four = |at: usize| (lanes[at] + lanes[at + 4]) + (lanes[at + 8] + lanes[at + 12]);
    (four(0) + four(2)) + (four(1) + four(3))
}

/// Room for the monomials of `W` sources.
pub(super) struct Products<const W: usize>(Vec<[f64; W]>);

impl<const W: usize> Default for Products<W> {
    fn default() -> Self {
        Self(vec![[0.0; W]; MOST_MONOMIALS])
    }
}

/// The mean of a `polynomial` over a node with these `moments`, for `W` sources at these `offsets`
/// from the low corner of its box.
#[inline(always)]
pub(super) fn mean<const AXES: usize, const W: usize>(
    moments: &[f64],
    offsets: &[[f64; W]; 3],
    polynomial: &Polynomial,
    products: &mut Products<W>,
) -> [f64; W] {
    // For a single source in the plane, the common degrees get loops of fixed length.
    match (AXES, W, polynomial.degree) {
        (2, 1, 2) => mean_of_degree::<AXES, W>(2, moments, offsets, polynomial, &mut [[0.0; W]; 6]),
        (2, 1, 3) => {
            mean_of_degree::<AXES, W>(3, moments, offsets, polynomial, &mut [[0.0; W]; 10])
        }
        (2, 1, 4) => {
            mean_of_degree::<AXES, W>(4, moments, offsets, polynomial, &mut [[0.0; W]; 15])
        }
        (2, 1, 5) => {
            mean_of_degree::<AXES, W>(5, moments, offsets, polynomial, &mut [[0.0; W]; 21])
        }
        (.., degree) => {
            mean_of_degree::<AXES, W>(degree, moments, offsets, polynomial, &mut products.0)
        }
    }
}

#[inline(always)]
fn mean_of_degree<const AXES: usize, const W: usize>(
    degree: usize,
    moments: &[f64],
    offsets: &[[f64; W]; 3],
    polynomial: &Polynomial,
    products: &mut [[f64; W]],
) -> [f64; W] {
    let Polynomial { middle, scale, .. } = *polynomial;
    let (head, mut moments) = moments[..length(AXES, degree)].split_at(HEAD);
    let (radius, spread) = (head[3], head[4]);
    let is_point = radius * radius * FARTHEST * FARTHEST < middle || radius <= 1e-140;
    let (stretch, step) =
        if is_point { (0.0, 0.0) } else { (-2.0 / radius, radius * radius * scale) };
    let (mut v, mut place) = ([[0.0; W]; 3], [spread - middle; W]);
    for axis in 0..AXES {
        let away: [f64; W] = by_lane(|lane| offsets[axis][lane] - head[axis]);
        v[axis] = by_lane(|lane| away[lane] * stretch);
        place = by_lane(|lane| place[lane] + away[lane] * away[lane]);
    }
    let place: [f64; W] = by_lane(|lane| place[lane] * scale);
    evaluate_monomials((AXES, degree), &v, products);
    // The polynomial becomes a Taylor series about each source's mean measure.
    let (mut mean, mut factor) = (polynomial.taylor([0, degree], &place), step);
    for order in 2..=degree {
        let own;
        (own, moments) = moments.split_at(monomial_count(AXES, order));
        let mut sum = [own[0]; W];
        for (moment, product) in own[1..].iter().zip(&products[1..]) {
            sum = by_lane(|lane| sum[lane] + moment * product[lane]);
        }
        factor *= step;
        let coefficient = polynomial.taylor([order, degree], &place);
        mean = by_lane(|lane| mean[lane] + coefficient[lane] * (factor * sum[lane]));
    }
    mean
}

#[test]
fn moments_from_the_children_are_those_of_the_points() {
    use crate::{Index, Points, Space};
    for (axes, is_fine) in [(2, false), (2, true), (3, false), (3, true)] {
        let (len, mut random) = (4096, crate::testing::stream(1));
        let flat = (0..axes * len).map(|_| random.uniform() * random.uniform()).collect();
        let points = Points::from_flat(Space::Euclidean, axes, flat).unwrap();
        let (index, bounds) = (
            Index::new(&points).unwrap(),
            crate::space::Bounds::around((0..len).map(|id| points.place(id))),
        );
        let (order, weights) = (
            super::Order { is_fine, powers: 2, has_directions: false },
            crate::testing::heavy_tailed(len),
        );
        let targets = &Targets::new(
            &*index.engine,
            len,
            (&Space::Euclidean, &bounds),
            &|at| weights[at],
            order,
        )
        .unwrap();
        let (root, mut direct) = (targets.nodes.last().unwrap(), Vec::new());
        let joined = of(targets, targets.nodes.len() as u32 - 1, index.vectors);
        assert!(targets.nodes[targets.nodes.len() - 2].moments.get().is_some());
        for power in 1..=2 {
            let first = direct.len();
            append(targets, root, power, &mut direct);
            let (joined, direct) = (&joined[first..], &direct[first..]);
            let (ratio, orders) = (joined[3] / direct[3], 2..=root.degree(power));
            assert!(
                (1.0..2.0).contains(&ratio)
                    && [0, 1, 2, 4].iter().all(|at| (joined[*at] - direct[*at]).abs() < 1e-14)
            );
            let each = |order: usize| {
                MONOMIALS[axes - 2][..monomial_count(axes, order)]
                    .iter()
                    .map(move |own| 2 * order - usize::from(own.degree))
            };
            for (at, lengths) in (HEAD..).zip(orders.flat_map(each)) {
                let own = joined[at] * libm::pow(ratio, lengths as f64);
                assert!(
                    (own - direct[at]).abs() < 1e-11 * direct[at].abs().max(1.0),
                    "{axes}, {at}: {own}, {}",
                    direct[at]
                );
            }
        }
    }
}
