//! Distributes many points to the top cells of their tree, in one pass over memory.
//!
//! First a grid counts the points. The squares of the grid, weighted by their counts, are then
//! halved just as the tree would halve the points. A square that a cut passes through is shared
//! between both sides.

use crate::Result;
use crate::parallel::tabulate;
use crate::simd::prefetch;
use crate::sort::sort_by_number;
use crate::space::Bounds;
use crate::threads::checkpoint;
use crate::tree::site::{Site, middle};

/// The number of times that the points are halved here. More parts would thrash the cache.
const HALVINGS: u32 = 7;
/// The grid has a square for about this many points, and at most 2¹⁶.
const DENSITY: usize = 64;
/// Marks a square that is shared between several parts.
const SHARED: u8 = u8::MAX;

/// Equal squares, or cubes, over a box.
struct Grid<const C: usize> {
    low: [f64; C],
    scales: [f64; C],
    side: usize,
}

/// Some of the points of a square.
#[derive(Clone, Copy)]
struct SquareShare<const C: usize> {
    square: u32,
    at: [u16; C],
    count: u32,
}

impl<const C: usize> Grid<C> {
    #[inline(always)]
    fn square(&self, point: &[f64; C]) -> usize {
        (0..C).rev().fold(0, |square, axis| {
            let bucket = ((point[axis] - self.low[axis]) * self.scales[axis]) as u32 as usize;
            square * self.side + bucket.min(self.side - 1)
        })
    }

    fn share(&self, square: usize, count: u32) -> SquareShare<C> {
        let at =
            std::array::from_fn(|axis| (square / self.side.pow(axis as u32) % self.side) as u16);
        SquareShare { square: square as u32, at, count }
    }
}

/// Returns the `points` as sites, grouped into parts, and the size of each part. The sites keep
/// their coordinates, and their ids count from `first`. `stretch` gives the true length of a unit
/// along each axis within a box.
///
/// It is `None` if the points are too crowded for the grid.
pub(super) fn distribute<const C: usize, const D: usize>(
    points: &[[f64; C]],
    first: usize,
    stretch: impl Fn(&Bounds<C>) -> [f64; C],
) -> Result<Option<(Vec<Site<D>>, Vec<usize>)>> {
    // The box is that of a sample. The few points outside it are counted in the nearest square.
    let bounds = Bounds::around(points.iter().step_by(61).copied());
    let side = 1usize << (((points.len() / DENSITY).ilog2().min(15) + 1) / C as u32);
    let scales = std::array::from_fn(|axis| side as f64 / bounds.side(axis));
    let grid = Grid { low: bounds.low, scales, side };
    let mut counts = vec![0u32; side.pow(C as u32)];
    points.iter().for_each(|point| counts[grid.square(point)] += 1);
    if counts.iter().any(|count| *count as usize > points.len() >> HALVINGS) {
        return Ok(None);
    }

    let shares = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    let (lengths, mut parts) = (stretch(&bounds), Vec::new());
    let lengths = std::array::from_fn(|axis| lengths[axis] * bounds.side(axis));
    halve(
        shares.map(|(square, count)| grid.share(square, *count)).collect(),
        HALVINGS,
        lengths,
        &mut parts,
    );
    let (mut owners, mut shared, mut cursors) = (vec![SHARED; counts.len()], Vec::new(), [0; 256]);
    for (part, shares) in (0..).zip(&parts) {
        cursors[usize::from(part) + 1] = cursors[usize::from(part)] + size(shares);
        for share in shares {
            match share.count == counts[share.square as usize] {
                true => owners[share.square as usize] = part,
                false => shared.push((*share, part)),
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
                take_from_shared(&mut shared, square)
            } else {
                owners[square]
            };
        }
        for ((id, point), part) in (first + 256 * number..).zip(group).zip(parts) {
            let cursor = &mut cursors[usize::from(part)];
            // The hardware cannot prefetch for so many streams of writes.
            prefetch(sites.as_ptr().wrapping_add(*cursor + 12));
            (sites[*cursor], *cursor) = (Site::new(point, id), *cursor + 1);
        }
    }
    Ok(Some((sites, parts.iter().map(|shares| size(shares)).collect())))
}

/// The first part that still has room for a point of a `shared` square.
#[cold]
fn take_from_shared<const C: usize>(shared: &mut [(SquareShare<C>, u8)], square: usize) -> u8 {
    let open =
        shared.iter_mut().find(|(share, _)| share.square as usize == square && share.count > 0);
    let (share, part) = open.expect("the shares of a square add up to its count");
    share.count -= 1;
    *part
}

fn size<const C: usize>(shares: &[SquareShare<C>]) -> usize {
    shares.iter().map(|share| share.count as usize).sum()
}

/// Halves `shares` so many `times`, and adds the pieces to `parts`. The grid's sides have these
/// `lengths`.
fn halve<const C: usize>(
    mut shares: Vec<SquareShare<C>>,
    times: u32,
    lengths: [f64; C],
    parts: &mut Vec<Vec<SquareShare<C>>>,
) {
    if times == 0 || size(&shares) <= super::ranks::MOST / 4 {
        return parts.push(shares);
    }
    let places = shares
        .iter()
        .map(|share| std::array::from_fn(|axis| f64::from(share.at[axis]) * lengths[axis]));
    let axis = Bounds::<C>::around(places).longest_side();
    sort_by_number(&mut shares, |share| share.at[axis].into());
    let (mut left, mut next) = (middle(size(&shares)) as u32, 0);
    while shares[next].count < left {
        (left, next) = (left - shares[next].count, next + 1);
    }
    let mut high = shares[next..].to_vec();
    shares.truncate(next + 1);
    (shares[next].count, high[0].count) = (left, high[0].count - left);
    high.retain(|share| share.count > 0);
    halve(shares, times - 1, lengths, parts);
    halve(high, times - 1, lengths, parts);
}
