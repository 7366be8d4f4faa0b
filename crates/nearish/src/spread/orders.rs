//! The orders of one campaign: who has one, and whose turn it is.

use std::collections::BTreeMap;

use super::calendar::Calendar;
use super::paged::Paged;
use crate::random::Stream;

/// Marks a point whose order has been carried out or has lapsed. It gets no other.
const CLOSED: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Orders {
    /// For each position: 0, the step in which its order falls due, or [`CLOSED`].
    dues: Paged,
    /// The urgent orders and the others, by the step in which they fall due. An order that is closed
    /// or made urgent stays where it was, and is passed over.
    queues: [BTreeMap<u32, Vec<u32>>; 2],
    /// The number of open orders that fall due in each step after `today`.
    coming: Calendar<u32>,
    today: u32,
    /// The number of open orders.
    pub(super) open: u32,
    /// How many of those are due.
    pub(super) backlog: u32,
}

impl Orders {
    fn due(&self, position: u32) -> Option<u32> {
        Some(self.dues.get(position)).filter(|due| (1..CLOSED).contains(due))
    }

    /// Gives a point an order that is `due` after today, unless it has had one.
    pub(super) fn place(&mut self, position: u32, due: u32) {
        if self.dues.get(position) == 0 {
            self.dues.set(position, due);
            self.queues[1].entry(due).or_default().push(position);
            *self.coming.at(due) += 1;
            self.open += 1;
        }
    }

    /// Puts a point's order before all that are not urgent.
    pub(super) fn hasten(&mut self, position: u32) {
        if let Some(due) = self.due(position) {
            self.queues[0].entry(due).or_default().push(position);
        }
    }

    /// Ends a point's order if it has one, and refuses it any other.
    pub(super) fn close(&mut self, position: u32) {
        if let Some(due) = self.due(position) {
            *if due <= self.today { &mut self.backlog } else { self.coming.at(due) } -= 1;
            self.open -= 1;
        }
        self.dues.set(position, CLOSED);
    }

    /// Lets the orders of `step` fall due.
    pub(super) fn advance(&mut self, step: u32) {
        self.today = step;
        self.backlog += self.coming.take(step);
    }

    /// Closes the order whose turn it is, and returns its point. The `ties` matter only where the
    /// work may stop before the backlog is gone.
    pub(super) fn next(&mut self, mut ties: Option<&mut Stream>) -> Option<u32> {
        for queue in 0..self.queues.len() {
            while let Some(mut oldest) =
                self.queues[queue].first_entry().filter(|entry| *entry.key() <= self.today)
            {
                let count = oldest.get().len() as u64;
                let turn = ties.as_mut().map_or(count - 1, |ties| ties.below(count));
                let position = oldest.get_mut().swap_remove(turn as usize);
                if count == 1 {
                    oldest.remove();
                }
                if self.due(position).is_some() {
                    self.close(position);
                    return Some(position);
                }
            }
        }
        None
    }
}
