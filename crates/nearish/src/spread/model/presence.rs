//! The spells in which points hold hosts.

use std::sync::Arc;

use crate::{Error, Result};

/// The spells in which each point holds hosts.
///
/// Outside its spells, a point cannot be infected, does not transmit, and is not tested or given
/// orders by a ring. Its periods go on. A point without any spell never holds hosts.
#[derive(Clone, Debug)]
pub struct Presence {
    /// For each point and one more, the place of its first spell.
    firsts: Arc<[u32]>,
    /// The first and the last step of each spell. Those of one point are apart and in order.
    spells: Arc<[[i32; 2]]>,
}

impl Presence {
    /// The `spells` among so many `points`. Each has its point, and its first and its last step.
    /// `None` leaves that end open. Spells may overlap.
    ///
    /// # Errors
    ///
    /// If a spell ends before it begins, or its point does not exist. The error has its row.
    pub fn new(points: usize, spells: &[(u32, [Option<i32>; 2])]) -> Result<Self> {
        let mut all = Vec::with_capacity(spells.len());
        for (row, &(point, [first, last])) in spells.iter().enumerate() {
            let [first, last] = [first.unwrap_or(i32::MIN), last.unwrap_or(i32::MAX)];
            let problem = match point as usize >= points {
                true => format!("there is no point {point}"),
                false if last < first => {
                    format!("the spell ends in step {last}, before it begins in step {first}")
                }
                false => {
                    all.push((point, [first, last]));
                    continue;
                }
            };
            return Err(Error::Point { row, problem });
        }
        all.sort_unstable();
        all.dedup_by(|(point, [first, last]), (kept, [_, end])| {
            let joins = point == kept && *first <= end.saturating_add(1);
            *end = if joins { *last.max(end) } else { *end };
            joins
        });
        let first = |point: usize| all.partition_point(|(own, _)| (*own as usize) < point) as u32;
        let firsts = (0..=points).map(first).collect();
        Ok(Self { firsts, spells: all.into_iter().map(|(_, spell)| spell).collect() })
    }

    /// The number of points that it is for.
    pub(crate) fn len(&self) -> usize {
        self.firsts.len() - 1
    }

    /// The first and the last step of each spell of a `point`, in order.
    pub fn spells(&self, point: u32) -> &[[i32; 2]] {
        let two = self.firsts.get(point as usize..point as usize + 2);
        two.map_or(&[], |two| &self.spells[two[0] as usize..two[1] as usize])
    }

    /// Whether a `point` holds hosts in a `step`.
    pub fn holds(&self, point: u32, step: i32) -> bool {
        self.spells(point).iter().any(|[first, last]| (*first..=*last).contains(&step))
    }

    /// Whether a shipment between these `ends` in a `step` can be infected. Records often end a
    /// spell on the day before its hosts are shipped, so the source's last step counts too.
    pub fn allows(&self, [source, target]: [u32; 2], step: i32) -> bool {
        self.holds(target, step) && (self.holds(source, step) || self.holds(source, step - 1))
    }
}
