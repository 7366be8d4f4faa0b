//! The shipments of one run, and the infections that they carry.
//!
//! Whether a shipment exists and takes place is a hash of the run, its row and its step. So nothing
//! is stored, and tracing finds the very shipments that could infect.

use std::ops::RangeInclusive;

use super::infectors::SHIPPED;
use super::{InfectionRoute, Targets};
use crate::Result;
use crate::random::Key;
use crate::spread::executor::Executor;
use crate::spread::model::movements::Movements;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::{Compartments, State};

/// One shipment that is planned. A zone may still stop it.
#[derive(Clone, Copy)]
pub(crate) struct Shipment {
    /// The places of its table and of its row.
    table: usize,
    row: u32,
    step: i32,
    /// The position of its other end.
    pub(crate) other: u32,
    /// A number that differs between any two shipments, but for a chance of 2⁻⁵³.
    pub(crate) id: u64,
}

/// The shipments of one run.
#[derive(Clone, Copy)]
pub(crate) struct Shipments {
    key: Key,
}

impl Shipments {
    pub(crate) fn of(run: Key) -> Self {
        Self { key: Choice::Shipments.of(run) }
    }

    /// Lists the shipments from the point of this `id` in some `steps`, and those to it if
    /// `both_ways`. Returns the number of rows that were looked at.
    pub(crate) fn list(
        self,
        prepared: &PreparedModel,
        id: u32,
        steps: RangeInclusive<i32>,
        both_ways: bool,
        list: &mut Vec<Shipment>,
    ) -> Result<u64> {
        let (mut looked_at, (first, last)) = (0, steps.into_inner());
        for (number, table) in prepared.movements.iter().enumerate() {
            let key = |row: u32, step: i32| {
                self.key.child(number as u64).child(u64::from(row) << 32 | u64::from(step as u32))
            };
            let outgoing = table.rows_from(id);
            let mut add = |row: u32, step: i32, count: u32| {
                looked_at += 1;
                for own in 0..count {
                    let other =
                        if outgoing.contains(&row) { table.target(row) } else { table.source(row) };
                    let id =
                        (key(row, step).child(own.into()).uniform() * (1u64 << 53) as f64) as u64;
                    list.push(Shipment {
                        table: number,
                        row,
                        step,
                        other: prepared.index.position("movements", other)?,
                        id,
                    });
                }
                Result::<()>::Ok(())
            };
            let incoming = if both_ways { table.rows_to(id) } else { &[] };
            // Unlike a binary search, a count lets its scattered reads overlap.
            let is_earlier = |row: &u32| table.step(*row) < Some(first);
            let earlier = if incoming.len() < 64 {
                incoming.iter().filter(|row| is_earlier(row)).count()
            } else {
                incoming.partition_point(is_earlier)
            };
            let dated = |row: u32| Some((row, table.step(row).filter(|step| *step <= last)?));
            let recorded = table.recorded_from(id, first).map_while(dated);
            recorded
                .chain(incoming[earlier..].iter().copied().map_while(dated))
                .try_for_each(|(row, step)| add(row, step, 1))?;
            let Some(regular) = table.regular_from() else { continue };
            for step in first.max(regular).max(prepared.now as i32 + 1)..=last {
                for row in outgoing.clone().chain(incoming.iter().copied()) {
                    add(row, step, table.draw_count(row, key(row, step)))?;
                }
            }
        }
        Ok(looked_at)
    }

    /// Whether a `shipment` of the point at this `position` takes place in spite of any zone.
    pub(crate) fn takes_place(
        self,
        compartments: &Compartments,
        shipment: &Shipment,
        position: u32,
    ) -> bool {
        let Compartments { prepared, restrictions, .. } = compartments;
        let luck = self.key.child(u64::MAX).child(shipment.id).uniform();
        let stops = |at: u32| {
            restrictions
                .is_in_zone(prepared.index, at, shipment.step, |zone| zone.movements <= luck)
        };
        shipment.step <= prepared.now as i32 || ![position, shipment.other].into_iter().any(stops)
    }
}

pub(super) struct ShipmentRoute {
    shipments: Shipments,
    risk: Key,
    /// For each step, the cases that may have a shipment in it.
    carriers: Calendar<Vec<u32>>,
}

impl ShipmentRoute {
    pub(super) fn new(prepared: &PreparedModel, run: Key) -> Self {
        let (shipments, risk) = (Shipments::of(run), Choice::ShipmentRisk.of(run));
        Self { shipments, risk, carriers: Calendar::after(prepared.now) }
    }
}

/// The first step from this `step` on in which the point of this `id` may have a shipment.
fn next_step(prepared: &PreparedModel, id: u32, step: i32) -> Option<i32> {
    let of_table = |table: &Movements| {
        let recorded = table.recorded_from(id, step).next().and_then(|row| table.step(row));
        let regular = table.regular_from().filter(|_| !table.rows_from(id).is_empty());
        recorded.or(regular.map(|first| first.max(step)))
    };
    prepared.movements.iter().filter_map(of_table).min()
}

impl InfectionRoute for ShipmentRoute {
    fn add_cases(&mut self, cases: &[u32], step: u32) {
        self.carriers.at(step).extend_from_slice(cases);
    }

    fn transmit(
        &mut self,
        compartments: &Compartments,
        targets: &mut Targets,
        executor: &mut Executor,
    ) -> Result<()> {
        let (prepared, step) = (&*compartments.prepared, compartments.counts.step as i32 + 1);
        let mut due = Vec::new();
        for source in self.carriers.take(step as u32) {
            if !matches!(compartments.state(source), State::Exposed | State::Infectious) {
                continue;
            }
            let id = prepared.index.id(source);
            executor.work.candidates +=
                self.shipments.list(prepared, id, step..=step, false, &mut due)?;
            for shipment in due.drain(..) {
                let (table, target) = (&prepared.movements[shipment.table], shipment.other);
                let other = table.target(shipment.row);
                let risk =
                    || table.risk_of(shipment.row) * compartments.restrictions.factor(source);
                if compartments.is_susceptible(target)
                    && self.risk.child(shipment.id).uniform() < risk()
                    && prepared
                        .model
                        .presence
                        .as_ref()
                        .is_none_or(|all| all.allows([id, other], step))
                    && self.shipments.takes_place(compartments, &shipment, source)
                {
                    targets.infect([[source | SHIPPED, target]].into_iter());
                }
            }
            next_step(prepared, id, step + 1)
                .inspect(|next| self.carriers.at(*next as u32).push(source));
        }
        Ok(())
    }
}
