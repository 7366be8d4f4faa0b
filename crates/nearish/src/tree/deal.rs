//! Deals many points into the top cells of their tree, in one pass over memory.
//!
//! A grid counts the points. Its squares, as weighted points, are then halved as the tree would
//! halve the points themselves, and a square that a cut falls in is shared between both sides.

use super::site::{Site, middle};
use crate::Result;
use crate::parallel::tabulate;
use crate::simd::prefetch;
use crate::space::Bounds;
use crate::threads::checkpoint;

/// The number of times that the points are halved here. More parts would thrash the cache.
const HALVINGS: u32 = 7;
/// The grid has a square for about this many points, and at most 2¹⁶.
const DENSITY: usize = 64;
/// Stands for the part of a square that several share.
const SHARED: u8 = u8::MAX;

/// Equal squares, or cubes, over a box.
struct Grid<const C: usize> {
    low: [f64; C],
    scales: [f64; C],
    side: usize,
}

/// Some of the points of a square.
#[derive(Clone, Copy)]
struct Lot<const C: usize> {
    square: u32,
    at: [u16; C],
    count: u32,
}

impl<const C: usize> Grid<C> {
    #[inline(always)]
    fn square(&self, point: &[f64; C]) -> usize {
        (0..C).rev().fold(0, |square, axis| {
            let step = ((point[axis] - self.low[axis]) * self.scales[axis]) as u32 as usize;
            square * self.side + step.min(self.side - 1)
        })
    }

    fn lot(&self, square: usize, count: u32) -> Lot<C> {
        let at =
            std::array::from_fn(|axis| (square / self.side.pow(axis as u32) % self.side) as u16);
        Lot { square: square as u32, at, count }
    }
}

/// The `points` as sites with their coordinates unchanged and ids from `first` on, and the sizes of
/// the parts that they were dealt into. `stretch` gives the length of a unit along each axis within
/// a box.
///
/// It is `None` if the points are too crowded for the grid.
pub(super) fn deal<const C: usize, const D: usize>(
    points: &[[f64; C]],
    first: usize,
    stretch: impl Fn(&Bounds<C>) -> [f64; C],
) -> Result<Option<(Vec<Site<D>>, Vec<usize>)>> {
    // The few points outside the box of a sample count for the nearest square.
    let bounds = Bounds::around(points.iter().step_by(61).copied());
    let side = 1usize << (((points.len() / DENSITY).ilog2().min(15) + 1) / C as u32);
    let scales = std::array::from_fn(|axis| side as f64 / bounds.side(axis));
    let grid = Grid { low: bounds.low, scales, side };
    let mut counts = vec![0u32; side.pow(C as u32)];
    points.iter().for_each(|point| counts[grid.square(point)] += 1);
    if counts.iter().any(|count| *count as usize > points.len() >> HALVINGS) {
        return Ok(None);
    }

    let lots = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    let (lengths, mut parts) = (stretch(&bounds), Vec::new());
    let lengths = std::array::from_fn(|axis| lengths[axis] * bounds.side(axis));
    halve(
        lots.map(|(square, count)| grid.lot(square, *count)).collect(),
        HALVINGS,
        lengths,
        &mut parts,
    );
    let (mut owners, mut shared, mut cursors) = (vec![SHARED; counts.len()], Vec::new(), [0; 256]);
    for (part, lots) in (0..).zip(&parts) {
        cursors[usize::from(part) + 1] = cursors[usize::from(part)] + size(lots);
        for lot in lots {
            match lot.count == counts[lot.square as usize] {
                true => owners[lot.square as usize] = part,
                false => shared.push((*lot, part)),
            }
        }
    }

    let mut sites = tabulate(points.len(), |_| Site { at: [0.0; D], id: 0 });
    for (number, group) in points.chunks(256).enumerate() {
        checkpoint()?;
        let mut parts = [0; 256];
        for (part, point) in parts.iter_mut().zip(group) {
            let square = grid.square(point);
            *part = if owners[square] == SHARED {
                draw_on(&mut shared, square)
            } else {
                owners[square]
            };
        }
        for ((id, point), part) in (first + 256 * number..).zip(group).zip(parts) {
            let cursor = &mut cursors[usize::from(part)];
            // The processor does not foresee so many streams of writes.
            prefetch(sites.as_ptr().wrapping_add(*cursor + 12));
            (sites[*cursor], *cursor) = (Site::new(point, id), *cursor + 1);
        }
    }
    Ok(Some((sites, parts.iter().map(|lots| size(lots)).collect())))
}

/// The first part that still has room for a point of a `shared` square.
#[cold]
fn draw_on<const C: usize>(shared: &mut [(Lot<C>, u8)], square: usize) -> u8 {
    let open = shared.iter_mut().find(|(lot, _)| lot.square as usize == square && lot.count > 0);
    let (lot, part) = open.expect("the lots of a square add up to its count");
    lot.count -= 1;
    *part
}

fn size<const C: usize>(lots: &[Lot<C>]) -> usize {
    lots.iter().map(|lot| lot.count as usize).sum()
}

/// Halves `lots` so many `times`, and adds the pieces to `parts`. The grid's sides have these
/// `lengths`.
fn halve<const C: usize>(
    mut lots: Vec<Lot<C>>,
    times: u32,
    lengths: [f64; C],
    parts: &mut Vec<Vec<Lot<C>>>,
) {
    if times == 0 || size(&lots) <= super::ranks::MOST / 4 {
        return parts.push(lots);
    }
    let places =
        lots.iter().map(|lot| std::array::from_fn(|axis| f64::from(lot.at[axis]) * lengths[axis]));
    let axis = Bounds::<C>::around(places).longest_side();
    lots.sort_by_key(|lot| lot.at[axis]);
    let (mut left, mut next) = (middle(size(&lots)) as u32, 0);
    while lots[next].count < left {
        (left, next) = (left - lots[next].count, next + 1);
    }
    let mut high = lots[next..].to_vec();
    lots.truncate(next + 1);
    (lots[next].count, high[0].count) = (left, high[0].count - left);
    high.retain(|lot| lot.count > 0);
    halve(lots, times - 1, lengths, parts);
    halve(high, times - 1, lengths, parts);
}
