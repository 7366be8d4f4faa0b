//! Lowers the ceilings of a kernel with directions, by the offsets that two boxes allow.
//!
//! A ceiling in the kernel's table holds in all directions. If the kernel is high in only a few of them,
//! most candidates would be in vain. Boxes help only if they are small against the kernel's shape, so a
//! traversal gives them up once they have cost more than they saved. That depends on no draw.

use super::node_pair::Split;
use super::state::{Buffers, Traversal};
use crate::Result;
use crate::kernel::BoxPairs;
use crate::simd::{LANES, set_lanes};
use crate::space::Region;
use crate::tree::site::cell_size;

/// A bound on two boxes costs about as much as this many candidates do.
const COST: f32 = 1.0;
/// A dense lane costs about as much as this many.
const DENSE: f32 = 12.0;
/// The cost that a traversal may spend before its bounds have to pay.
pub(super) const CREDIT: f32 = 1500.0;

/// The lanes that wait for a ceiling.
#[derive(Default)]
pub(super) struct Waiting {
    /// The number of each in its batch, and the total weight of its pairs.
    lanes: Vec<(usize, f32)>,
    boxes: BoxPairs,
}

impl Traversal<'_> {
    /// Replaces the bins of the batch's lanes, whose cells are of `level`, with their ceilings.
    #[inline(never)]
    pub(super) fn bound_by_direction(&mut self, split: Split, level: usize) -> Result<()> {
        let (table, cells, size) = (self.request.table, &*self.tree.cells, cell_size(level) as f32);
        let Buffers { groups, batch, bounds, waiting, .. } = &mut *self.buffers;
        let mut boxes = [Region::EMPTY; LANES];
        for (number, (pair, row)) in batch.iter().zip(bounds.iter_mut()).enumerate() {
            let bins = *row;
            table.replace_with_ceilings(std::slice::from_mut(row))?;
            let first = split.lane(*pair, 0, groups);
            let (parent, own) = (first.cell() as usize / LANES, first.cell() as usize % LANES);
            let totals =
                self.weights.map_or([size; LANES], |all| all.summaries[level][parent].total);
            let weights = match split {
                Split::Cell => totals.map(|total| total * groups.all[pair.group() as usize].load),
                Split::Block => {
                    groups.block(pair.group()).weights.map(|weight| weight * totals[own])
                }
            };
            let ceilings = row.map(f32::from_bits);
            let (mut costly, before) = (0, waiting.lanes.len());
            for (lane, (weight, ceiling)) in weights.iter().zip(ceilings).enumerate() {
                costly |= u64::from(weight * ceiling > COST) << lane;
            }
            for lane in set_lanes(costly)
                .filter(|lane| table.depends_on_direction(bins[*lane], ceilings[*lane]))
            {
                if waiting.lanes.len() == before {
                    let wanted = if split == Split::Cell { costly } else { 1 << own };
                    cells.child_boxes(level, parent, wanted, &mut boxes);
                }
                let own = split.further(first, lane);
                waiting.lanes.push((number * LANES + lane, weights[lane]));
                let sources = &groups.all[own.group() as usize].bounds;
                waiting.boxes.push(table, [sources, &boxes[own.cell() as usize % LANES]]);
            }
        }
        self.credit -= 2.0 * COST * batch.len() as f32;
        let (ceilings, mut lanes) = (bounds.as_flattened_mut(), waiting.lanes.drain(..));
        waiting.boxes.drain(table, |bits| {
            let Some((lane, weight)) = lanes.next() else { return };
            let both = [ceilings[lane], ceilings[lane].min(bits)];
            let [old, new] = both.map(|bits| (weight * f32::from_bits(bits)).min(DENSE));
            self.credit += old - new - 2.0 * COST;
            ceilings[lane] = both[1];
        });
        Ok(())
    }
}
