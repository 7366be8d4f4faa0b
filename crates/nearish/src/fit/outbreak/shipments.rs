//! The shipments that a likelihood looks at, and their hazards.

use std::ops::Range;

use super::data::Data;
use super::rates::Rates;
use crate::fit::basis::distances::End;

/// One recorded shipment, or one step of a regular contact.
#[derive(Clone, Copy)]
pub(crate) struct Shipment {
    table: usize,
    row: u32,
    is_regular: bool,
    pub(crate) step: i32,
    pub(crate) source: u32,
    pub(crate) target: u32,
}

impl Shipment {
    /// Its hazard if it is infected, and its source has this step of its `report`.
    pub(crate) fn hazard(&self, rates: &Rates, report: i32) -> f64 {
        let table = &rates.movements[self.table];
        let risk =
            table.risk_of(self.row) * if self.step >= report { rates.quarantine } else { 1.0 };
        if self.is_regular { table.rate(self.row) * risk } else { -libm::log1p(-risk) }
    }
}

impl Data<'_> {
    /// Visits each shipment in some `steps` of which a `point` is this `end`, if it can infect a
    /// target that is no case yet.
    pub(crate) fn shipments(
        &self,
        point: u32,
        end: End,
        steps: Range<i32>,
        mut visit: impl FnMut(Shipment),
    ) {
        for (number, table) in self.model.movements.iter().enumerate() {
            let (outgoing, incoming) = if end == End::Source {
                (table.rows_from(point), &[][..])
            } else {
                (0..0, table.rows_to(point))
            };
            let regular =
                table.regular_from().map_or(0..0, |first| first.max(steps.start)..steps.end);
            for row in outgoing.chain(incoming.iter().copied()) {
                let recorded =
                    table.step(row).filter(|step| steps.contains(step)).map(|step| (step, false));
                for (step, is_regular) in
                    recorded.into_iter().chain(regular.clone().map(|step| (step, true)))
                {
                    let (source, target) = (
                        if end == End::Source { point } else { table.source(row) },
                        table.target(row),
                    );
                    let is_allowed = self
                        .model
                        .presence
                        .as_ref()
                        .is_none_or(|all| all.allows([source, target], step));
                    if is_allowed && source != target && step <= self.last_open[target as usize] {
                        visit(Shipment { table: number, row, is_regular, step, source, target });
                    }
                }
            }
        }
    }
}
