//! One campaign of culling or vaccination in a run: it finds the rings, and carries out their
//! orders.

use std::sync::Arc;

use super::orders::Orders;
use crate::kernel::Table;
use crate::random::{Key, Stream};
use crate::remaining::Remaining;
use crate::shared::Shared;
use crate::sort::sort_by_number;
use crate::space::Bounds;
use crate::spread::executor::Executor;
use crate::spread::model::policy::Campaign;
use crate::spread::routes::active_set::{ActiveSet, Search};
use crate::{Index, Kernel, Result};

/// A campaign that is ready to run.
#[derive(Clone)]
pub(crate) struct PreparedCampaign {
    pub(crate) campaign: Campaign,
    /// The ring as a kernel, whose value is the coverage up to the radius and 0 beyond.
    ring: Option<Arc<Table>>,
    pub(crate) ring_delay: u32,
}

impl PreparedCampaign {
    pub(crate) fn new(index: &Index, campaign: Campaign) -> Result<Self> {
        let ring = |radius: f64| {
            let kernel = Kernel::parse(&format!("{:e} * step({radius:e})", campaign.coverage))?;
            index.table(&kernel, Bounds::EMPTY)
        };
        Ok(Self {
            campaign,
            ring: campaign.radius.map(ring).transpose()?,
            ring_delay: campaign.delay,
        })
    }
}

pub(crate) struct CampaignState<'a> {
    pub(crate) prepared: PreparedCampaign,
    pub(crate) orders: Orders,
    /// The points whose order a ring may still give or bring forward.
    without_order: ActiveSet<'a>,
    ties: Stream,
}

impl<'a> CampaignState<'a> {
    pub(crate) fn new(index: &'a Index, prepared: PreparedCampaign, now: u32, key: Key) -> Self {
        let without_order =
            ActiveSet::new(Shared::Borrowed(index), Remaining::all(index.len()), key.child(0));
        Self { prepared, orders: Orders::new(now), without_order, ties: key.child(1).stream() }
    }

    /// Gives some `points` orders that are `due` in this step.
    pub(crate) fn order(&mut self, points: &[u32], due: i32) {
        // An order from the history may be overdue. That decides its turn, if the work is limited.
        let next = self.orders.today as i32 + 1;
        self.orders.place(points, due.max(if self.is_limited() { 0 } else { next }) as u32);
    }

    /// Gives orders to some `cases` that are reported in a `step`. They go ahead of all others.
    pub(crate) fn order_cases(&mut self, cases: &[u32], step: i32) {
        let PreparedCampaign { campaign, ring_delay, .. } = self.prepared;
        self.order(cases, step + campaign.delay as i32);
        for &case in cases {
            self.orders.make_urgent(case);
            if campaign.delay <= ring_delay {
                self.without_order.members.remove(case);
            }
        }
    }

    fn is_limited(&self) -> bool {
        self.prepared.campaign.per_step.is_some() || self.prepared.campaign.size_per_step.is_some()
    }

    /// Cancels a point's order, and keeps it from getting another.
    #[inline]
    pub(crate) fn cancel_order(&mut self, point: u32) {
        self.without_order.members.remove(point);
        self.orders.cancel(point);
    }

    /// Gives orders to the rings around the `centers` that were reported in `step`. `takes` says
    /// whether a center's ring takes a point. Returns the points that get their order from them.
    pub(crate) fn order_rings(
        &mut self,
        mut centers: &[u32],
        step: i32,
        executor: &mut Executor,
        takes: impl Fn(u32, u32) -> bool,
    ) -> Result<Vec<u32>> {
        let Some(table) = self.prepared.ring.clone() else { return Ok(Vec::new()) };
        let (search, mut ordered) = (Search::rings(&table), Vec::new());
        while let Some(batch) = self.without_order.next_batch(&search, &mut centers)? {
            let found = self.without_order.draw(executor, &search, batch)?;
            let taken = found.iter().flatten().filter(|one| takes(one.source, one.target));
            ordered.extend(
                taken
                    .map(|one| one.target)
                    .filter(|point| self.without_order.members.remove(*point)),
            );
        }
        self.order(&ordered, step + self.prepared.ring_delay as i32);
        Ok(ordered)
    }

    /// Carries out as many due orders as the limits allow in `step`, and returns their points.
    /// `size` gives a point's size.
    pub(crate) fn carry_out(&mut self, step: u32, size: impl Fn(u32) -> f64) -> Vec<u32> {
        let Campaign { per_step, size_per_step, .. } = self.prepared.campaign;
        let is_limited = self.is_limited();
        let (mut count, mut sum) = (0, 0.0);
        self.orders.serve(step, is_limited.then_some(&mut self.ties), |point| {
            count += 1;
            sum += size_per_step.map_or(0.0, |_| size(point));
            per_step.is_none_or(|most| count < most) && size_per_step.is_none_or(|most| sum < most)
        })
    }
}

/// Sorts `centers` into passes over the whole area, each 16 times as dense as the one before. Where
/// rings overlap, the first passes then leave few points for the later ones to search.
pub(crate) fn coarse_to_fine(centers: &mut Vec<u32>) {
    centers.sort_unstable();
    let mut ranked: Vec<(usize, u32)> = centers.drain(..).enumerate().collect();
    sort_by_number(&mut ranked, |(rank, _)| u32::MAX - rank.trailing_zeros() / 4);
    centers.extend(ranked.into_iter().map(|(_, center)| center));
}
