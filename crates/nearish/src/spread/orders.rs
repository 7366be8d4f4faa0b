//! The orders of one campaign: who has one, and whose turn it is.

use std::collections::BTreeMap;

use super::bits::Bits;
use super::calendar::Calendar;
use super::paged::Paged;
use crate::random::Stream;

#[derive(Default)]
pub(super) struct Orders {
    /// The points whose order has neither been carried out nor lapsed.
    open: Bits,
    /// For each of those, the step in which it falls due.
    dues: Paged,
    /// The urgent orders and the others, by the step in which they fall due. An order that is
    /// closed or made urgent stays where it was, and is passed over.
    queues: [BTreeMap<u32, Vec<u32>>; 2],
    /// The number of open orders that fall due in each step after `today`.
    coming: Calendar<u32>,
    today: u32,
    /// The number of open orders.
    pub(super) count: u32,
    /// How many of those are due.
    pub(super) backlog: u32,
}

impl Orders {
    /// Gives some `points` their first order, which is `due` after today.
    pub(super) fn place(&mut self, points: &[u32], due: u32) {
        if points.is_empty() {
            return;
        }
        for &point in points {
            self.open.insert(point);
            self.dues.set(point, due);
        }
        self.queues[1].entry(due).or_default().extend(points);
        *self.coming.at(due) += points.len() as u32;
        self.count += points.len() as u32;
    }

    /// Puts a point's order before all that are not urgent.
    pub(super) fn hasten(&mut self, point: u32) {
        if self.open.contains(point) {
            self.queues[0].entry(self.dues.get(point)).or_default().push(point);
        }
    }

    /// Lets a point's order lapse, if it has one.
    #[inline]
    pub(super) fn cancel(&mut self, point: u32) {
        if self.open.remove(point) {
            let due = self.dues.get(point);
            *if due <= self.today { &mut self.backlog } else { self.coming.at(due) } -= 1;
            self.count -= 1;
        }
    }

    /// Lets the orders of `step` fall due, and closes them in turn. After each, `goes_on` is told
    /// its point and says whether there is room for another. Returns the points.
    ///
    /// The `ties` matter only where the work may stop before the backlog is gone.
    pub(super) fn serve(
        &mut self,
        step: u32,
        mut ties: Option<&mut Stream>,
        mut goes_on: impl FnMut(u32) -> bool,
    ) -> Vec<u32> {
        self.today = step;
        self.backlog += self.coming.take(step);
        let (mut served, mut has_room) = (Vec::new(), true);
        for queue in &mut self.queues {
            while has_room
                && let Some(mut oldest) = queue.first_entry().filter(|entry| *entry.key() <= step)
            {
                let tied = oldest.get_mut();
                while has_room && !tied.is_empty() {
                    let turn = ties
                        .as_mut()
                        .map_or(tied.len() - 1, |ties| ties.below(tied.len() as u64) as usize);
                    let point = tied.swap_remove(turn);
                    if self.open.remove(point) {
                        served.push(point);
                        has_room = goes_on(point);
                    }
                }
                if tied.is_empty() {
                    oldest.remove();
                }
            }
        }
        self.backlog -= served.len() as u32;
        self.count -= served.len() as u32;
        served
    }
}
