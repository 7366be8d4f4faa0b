//! The team that carries out one campaign: it finds the rings, and works off their orders.

use std::sync::Arc;

use super::crew::Crew;
use super::orders::Orders;
use super::policy::Campaign;
use super::pool::{Pool, Search};
use crate::kernel::Table;
use crate::random::{Key, Stream};
use crate::remaining::Remaining;
use crate::space::Bounds;
use crate::{Index, Kernel, Result};

/// A campaign that is ready to run.
#[derive(Clone)]
pub(super) struct Mandate {
    pub(super) campaign: Campaign,
    /// A ring as a kernel: the coverage, up to the radius.
    ring: Option<Arc<Table>>,
}

impl Mandate {
    pub(super) fn new(index: &Index, campaign: Campaign) -> Result<Self> {
        let ring = |radius: f64| {
            let kernel = Kernel::parse(&format!("{:e} * step({radius:e})", campaign.coverage))?;
            index.table(&kernel, Bounds::EMPTY)
        };
        Ok(Self { campaign, ring: campaign.radius.map(ring).transpose()? })
    }
}

pub(super) struct Team<'a> {
    pub(super) mandate: Mandate,
    pub(super) orders: Orders,
    /// The points that a ring can still give an order.
    unordered: Pool<'a>,
    ties: Stream,
}

impl<'a> Team<'a> {
    pub(super) fn new(index: &'a Index, mandate: Mandate, key: Key) -> Self {
        let unordered = Pool::new(index, Remaining::all(index.len()), key.child(0));
        Self { mandate, orders: Orders::default(), unordered, ties: key.child(1).stream() }
    }

    /// Orders the work on some `points` because of a report in `step`. Returns those for which that
    /// is their first order.
    pub(super) fn order(&mut self, points: impl Iterator<Item = u32>, step: u32) -> Vec<u32> {
        let unordered = &mut self.unordered.members;
        let new: Vec<u32> = points.filter(|&point| unordered.take(point)).collect();
        self.orders.place(&new, step + self.mandate.campaign.delay);
        new
    }

    /// Lets a point's order lapse, and keeps any other from it.
    #[inline]
    pub(super) fn excuse(&mut self, point: u32) {
        if !self.unordered.members.take(point) {
            self.orders.cancel(point);
        }
    }

    /// Orders the rings around the `centers` that were reported in `step`, and tells of each point
    /// that gets its order from them.
    pub(super) fn surround(
        &mut self,
        mut centers: &[u32],
        step: u32,
        crew: &mut Crew,
        mut ordered: impl FnMut(u32),
    ) -> Result<()> {
        let Some(table) = self.mandate.ring.clone() else { return Ok(()) };
        let search = Search::rings(&table);
        while let Some(wave) = self.unordered.next_wave(&search, &mut centers)? {
            let found = self.unordered.draw(crew, &search, wave)?;
            self.order(found.iter().flatten().map(|one| one.target), step)
                .into_iter()
                .for_each(&mut ordered);
        }
        Ok(())
    }

    /// The points that the limits allow work on in `step`. `size` gives a point's size.
    pub(super) fn work(&mut self, step: u32, size: impl Fn(u32) -> f64) -> Vec<u32> {
        let Campaign { per_step, size_per_step, .. } = self.mandate.campaign;
        let is_limited = per_step.is_some() || size_per_step.is_some();
        let (mut count, mut sum) = (0, 0.0);
        self.orders.serve(step, is_limited.then_some(&mut self.ties), |point| {
            (count, sum) = (count + 1, sum + size_per_step.map_or(0.0, |_| size(point)));
            per_step.is_none_or(|most| count < most) && size_per_step.is_none_or(|most| sum < most)
        })
    }
}

/// Orders `centers` in passes over the whole area, each 16 times as dense as the one before. Where
/// rings overlap, the first passes leave the later ones nothing to look at.
pub(super) fn coarse_to_fine(centers: &mut Vec<u32>) {
    centers.sort_unstable();
    let mut ranked: Vec<(usize, u32)> = centers.drain(..).enumerate().collect();
    ranked.sort_by_key(|(rank, _)| std::cmp::Reverse(rank.trailing_zeros() / 4));
    centers.extend(ranked.into_iter().map(|(_, center)| center));
}
