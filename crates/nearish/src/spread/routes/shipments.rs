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
pub(crate) struct Shipment<'a> {
    table: &'a Movements,
    row: u32,
    step: i32,
    /// A number that differs between any two shipments, but for a chance of 2⁻⁵³.
    pub(crate) id: u64,
}

impl Shipment<'_> {
    /// The numbers of its source and its target.
    pub(crate) fn ends(&self) -> [u32; 2] {
        [self.table.source(self.row), self.table.target(self.row)]
    }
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
    pub(crate) fn list<'a>(
        self,
        prepared: &'a PreparedModel,
        id: u32,
        steps: RangeInclusive<i32>,
        both_ways: bool,
        list: &mut Vec<Shipment<'a>>,
    ) -> u64 {
        let (mut looked_at, (first, last)) = (0, steps.into_inner());
        for (number, table) in (0..).zip(&prepared.movements) {
            let key = |row: u32, step: i32| {
                self.key.child(number).child(u64::from(row) << 32 | u64::from(step as u32))
            };
            let mut add = |row: u32, step: i32, count: u32| {
                looked_at += 1;
                let id = |own: u32| {
                    (key(row, step).child(own.into()).uniform() * (1u64 << 53) as f64) as u64
                };
                list.extend((0..count).map(|own| Shipment { table, row, step, id: id(own) }));
            };
            let incoming = if both_ways { table.rows_to(id) } else { &[] };
            let earlier = incoming.partition_point(|row| table.step(*row) < Some(first));
            let dated = |row: u32| Some((row, table.step(row).filter(|step| *step <= last)?));
            let recorded = table.recorded_from(id, first).map_while(dated);
            for (row, step) in recorded.chain(incoming[earlier..].iter().copied().map_while(dated))
            {
                add(row, step, 1);
            }
            let Some(regular) = table.regular_from() else { continue };
            for step in first.max(regular).max(prepared.now as i32 + 1)..=last {
                for row in table.rows_from(id).chain(incoming.iter().copied()) {
                    add(row, step, table.draw_count(row, key(row, step)));
                }
            }
        }
        looked_at
    }

    /// Whether a `shipment` between the points at these `positions` takes place in spite of any zone.
    pub(crate) fn takes_place(
        self,
        compartments: &Compartments,
        shipment: &Shipment,
        positions: [u32; 2],
    ) -> bool {
        let Compartments { prepared, restrictions, .. } = compartments;
        let luck = self.key.child(u64::MAX).child(shipment.id).uniform();
        let stops = |at: u32| {
            restrictions
                .is_in_zone(prepared.index, at, shipment.step, |zone| zone.movements <= luck)
        };
        shipment.step <= prepared.now as i32 || !positions.into_iter().any(stops)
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
                self.shipments.list(prepared, id, step..=step, false, &mut due);
            for shipment in due.drain(..) {
                let other = shipment.table.target(shipment.row);
                let target = prepared.index.position("movements", other)?;
                let risk = || {
                    shipment.table.risk_of(shipment.row) * compartments.restrictions.factor(source)
                };
                if compartments.is_susceptible(target)
                    && self.risk.child(shipment.id).uniform() < risk()
                    && prepared
                        .model
                        .presence
                        .as_ref()
                        .is_none_or(|all| all.allows([id, other], step))
                    && self.shipments.takes_place(compartments, &shipment, [source, target])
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
