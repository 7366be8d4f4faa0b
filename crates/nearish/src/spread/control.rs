//! Control: rings around the cases. It touches a run only between its steps.

use super::calendar::Calendar;
use super::disease::State;
use super::model::{Draw, Ring, RingAction};
use super::outbreak::Outbreak;
use super::pool::{Pool, Search};
use crate::kernel::Table;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::{Index, Result};

pub(super) struct Rings<'a> {
    ring: Ring,
    /// The ring as a kernel: its efficacy, up to its radius.
    table: &'a Table,
    /// The points that no ring has reached. A second ring would change nothing.
    unreached: Pool<'a>,
    centers: Calendar<Vec<u32>>,
    /// The last step in which a ring is due.
    last: u32,
}

impl<'a> Rings<'a> {
    pub(super) fn new(ring: Ring, index: &'a Index, table: &'a Table, run: Key) -> Self {
        let unreached = Pool::new(index, Remaining::all(index.len()), Draw::Ring.of(run));
        Self { ring, table, unreached, centers: Calendar::default(), last: 0 }
    }

    /// Plans a ring for each case that has just turned infectious.
    pub(super) fn observe(&mut self, outbreak: &Outbreak) {
        if !outbreak.onsets().is_empty() {
            self.last = outbreak.counts().step + 1 + self.ring.delay;
            self.centers.at(self.last).extend_from_slice(outbreak.onsets());
        }
    }

    /// Whether a ring is still to act after `step`.
    pub(super) fn is_busy(&self, step: u32) -> bool {
        self.last > step
    }

    /// Lets the rings of the next step act.
    pub(super) fn act(&mut self, outbreak: &mut Outbreak) -> Result<()> {
        let mut centers = self.centers.take(outbreak.counts().step + 1);
        coarse_to_fine(&mut centers);
        let search = Search::rings(self.table);
        let mut centers = &centers[..];
        while let Some(wave) = self.unreached.next_wave(&mut centers)? {
            for contact in self.unreached.draw(&mut outbreak.crew, &search, wave)?.iter().flatten()
            {
                self.unreached.members.remove(contact.target);
                match self.ring.action {
                    RingAction::Vaccinate => outbreak.vaccinate(contact.target),
                    RingAction::Cull if outbreak.state(contact.target) == State::Recovered => {}
                    RingAction::Cull => outbreak.cull(contact.target),
                }
            }
        }
        Ok(())
    }
}

/// Orders `centers` in passes over the whole area, each 16 times as dense as the one before. Where
/// rings overlap, the first passes leave the later ones nothing to look at.
fn coarse_to_fine(centers: &mut Vec<u32>) {
    centers.sort_unstable();
    let mut ranked: Vec<(usize, u32)> = centers.drain(..).enumerate().collect();
    ranked.sort_by_key(|(rank, _)| std::cmp::Reverse(rank.trailing_zeros() / 4));
    centers.extend(ranked.into_iter().map(|(_, center)| center));
}
