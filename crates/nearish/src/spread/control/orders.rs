//! The queue of orders of one campaign.

use std::collections::BTreeMap;

use crate::bit_set::BitSet;
use crate::random::Stream;
use crate::spread::state::calendar::Calendar;
use crate::spread::state::paged::Paged;

pub(crate) struct Orders {
    /// The points whose order has been neither carried out nor canceled.
    open: BitSet,
    /// The points that can get no further order.
    closed: BitSet,
    /// The points whose order goes ahead of the others.
    urgent: BitSet,
    /// For each point with an open order, the step in which it is due.
    due_steps: Paged,
    /// The urgent orders and the other orders, by the step in which they are due. An order that is
    /// closed, brought forward or made urgent stays in its old queue, and is skipped there.
    queues: [BTreeMap<u32, Vec<u32>>; 2],
    /// The number of open orders that fall due in each step after `today`.
    coming: Calendar<u32>,
    pub(crate) today: u32,
    /// The number of open orders.
    pub(crate) count: u32,
    /// The number of open orders that are due.
    pub(crate) backlog: u32,
}

impl Orders {
    /// No orders yet, at the end of the step `today`.
    pub(crate) fn new(today: u32) -> Self {
        let (open, closed, urgent, due_steps, queues) = Default::default();
        Self {
            open,
            closed,
            urgent,
            due_steps,
            queues,
            coming: Calendar::after(today),
            today,
            count: 0,
            backlog: 0,
        }
    }

    /// The number of open orders that an order is among, if it is `due` in this step.
    fn tally(&mut self, due: u32) -> &mut u32 {
        if due <= self.today { &mut self.backlog } else { self.coming.at(due) }
    }

    /// Gives some `points` an order that is `due` in this step, unless theirs is due no later.
    pub(crate) fn place(&mut self, points: &[u32], due: u32) {
        let mut placed = [Vec::new(), Vec::new()];
        for &point in points {
            if self.closed.contains(point) {
                continue;
            } else if !self.open.insert(point) {
                let earlier = self.due_steps.get(point);
                if earlier <= due {
                    continue;
                }
                *self.tally(earlier) -= 1;
                self.count -= 1;
            }
            self.due_steps.set(point, due);
            placed[usize::from(!self.urgent.contains(point))].push(point);
        }
        for (queue, points) in placed.into_iter().enumerate().filter(|(_, all)| !all.is_empty()) {
            *self.tally(due) += points.len() as u32;
            self.count += points.len() as u32;
            self.queues[queue].entry(due).or_default().extend(points);
        }
    }

    /// Moves a point's order ahead of all orders that are not urgent.
    pub(crate) fn make_urgent(&mut self, point: u32) {
        if self.urgent.insert(point) && self.open.contains(point) {
            self.queues[0].entry(self.due_steps.get(point)).or_default().push(point);
        }
    }

    /// Cancels a point's order if it has one, and keeps it from getting another.
    #[inline]
    pub(crate) fn cancel(&mut self, point: u32) {
        self.closed.insert(point);
        if self.open.remove(point) {
            *self.tally(self.due_steps.get(point)) -= 1;
            self.count -= 1;
        }
    }

    /// Closes the orders that are due by `step`, one after another, and returns their points. After
    /// each order, `has_room_after` is called with its point, and says whether another may follow.
    ///
    /// The stream `ties` chooses among orders that became due in the same step. It is needed only
    /// if the work may stop before the backlog is gone.
    pub(crate) fn serve(
        &mut self,
        step: u32,
        mut ties: Option<&mut Stream>,
        mut has_room_after: impl FnMut(u32) -> bool,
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
                        self.closed.insert(point);
                        served.push(point);
                        has_room = has_room_after(point);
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
