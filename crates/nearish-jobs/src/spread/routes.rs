//! The options for shipments and for the spells in which points hold hosts.

use std::path::PathBuf;

use clap::Args;
use nearish::spread::{Movements, Presence};
use nearish_io::{Result, SideReader};

use super::history::side_sources;
use crate::ensure;
use crate::session::Session;

/// The tables of shipments and of presence.
#[derive(Args, Clone)]
pub(crate) struct RouteOptions {
    /// Shipments: a table with source, target, and either step (one shipment) or rate (a Poisson
    /// number in each step). It may be repeated
    #[arg(long, value_name = "FILE")]
    movements: Vec<PathBuf>,
    /// The chance that an infected shipment infects its target: a formula of that table's columns
    /// [default: 1]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    movement_risk: Option<String>,
    /// Let recorded shipments go on after their last step, each pair at its mean rate
    #[arg(long)]
    repeat_movements: bool,
    /// When points hold hosts: a table with point, from and to. A blank is open-ended
    #[arg(long, value_name = "FILE")]
    presence: Option<PathBuf>,
}

impl RouteOptions {
    /// Reads the tables, if there are any.
    pub(super) fn read(
        &self,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<(Vec<Movements>, Option<Presence>)> {
        let source = side_sources("presence", self.presence.as_slice(), session).pop();
        let presence = source.map(|source| reader.presence(&source)).transpose()?;
        let (sources, risk) =
            (side_sources("movements", &self.movements, session), self.movement_risk.as_deref());
        ensure(
            !sources.is_empty() || (risk.is_none() && !self.repeat_movements),
            "--movement-risk and --repeat-movements need --movements",
        )?;
        let mut movements = Vec::new();
        for source in &sources {
            let table =
                reader.movements(source, risk, &session.parameters.values, presence.as_ref())?;
            session
                .parameters
                .need("--movement-risk", table.risk().iter().flat_map(|risk| risk.parameters()))?;
            movements.push(table.repeat(self.repeat_movements));
        }
        Ok((movements, presence))
    }
}
