//! What a forecast takes from a fit.

use nearish::spread::Events;
use nearish_io::{Result, SideReader, SideSource};

use super::options::SpreadOptions;
use crate::fit::stored::StoredFit;
use crate::keywords::{Keywords, parse};
use crate::recorded::Checksums;
use crate::session::Session;

/// Options that say the same in other words. If one is given, the fit's others give way.
const SYNONYMS: [&[&str]; 3] = [
    &["infectious", "recovery", "infectious_steps"],
    &["latent", "onset", "latent_steps"],
    &["hazard", "odds"],
];
/// The options that bear on which events are hidden.
const OF_HISTORY: [&str; 3] = ["history", "now", "day_zero"];

pub(super) struct FitSource {
    stored: StoredFit,
    /// The options that the user gave.
    given: Keywords,
    /// The hidden events of each draw, if they apply.
    hidden: Vec<Vec<(u32, Events)>>,
    pub(super) checksum: String,
    pub(super) warnings: Vec<String>,
}

impl FitSource {
    /// The fit that the `options` name, if any, and the options with those of the fit added.
    pub(super) fn open(
        options: &SpreadOptions,
        session: &mut Session,
    ) -> Result<Option<(Self, SpreadOptions)>> {
        let Some(folder) = &options.fit else { return Ok(None) };
        let (stored, given) =
            (StoredFit::open(folder, "outbreak", session)?, session.call.keywords.clone());
        let mut all = stored.model_options::<SpreadOptions>(&given, &SYNONYMS)?;
        if stored.draws > 0 && !given.contains_key("parameters") {
            session.give(
                "parameters",
                crate::Input::Tables(vec![SideSource::File(folder.join("draws.csv"))]),
            );
        }
        if !given.contains_key("odds") {
            all.insert("hazard".into(), true.into());
        }
        if given.contains_key("history") && !given.contains_key("now") {
            all.remove("now");
        }
        all.retain(|key, _| key != "config" && key != "output");
        let merged = SpreadOptions {
            output: options.output.clone(),
            part: options.part,
            no_pictures: options.no_pictures,
            ..parse(&all)?
        };
        let mut warnings: Vec<String> =
            stored.warnings.iter().map(|text| format!("in the fit, {text}")).collect();
        if stored.draws == 0 && stored.has_estimates() {
            warnings.push("the fit has no draws, so all runs have its best values, and the ranges are too narrow".into());
        }
        Ok(Some((
            Self { checksum: stored.checksum.clone(), stored, given, hidden: Vec::new(), warnings },
            merged,
        )))
    }

    /// Checks that the `inputs` are those of the fit, and reads its hidden events.
    pub(super) fn complete(&mut self, inputs: &Checksums, reader: &mut SideReader) -> Result<()> {
        let is_given = |keys: &[&str]| keys.iter().any(|key| self.given.contains_key(*key));
        let is_replaced = |key: &str| match key {
            "points" => false,
            "history" => is_given(&OF_HISTORY),
            "movements" | "presence" => {
                is_given(&["movements", "presence", "movement_risk", "day_zero"])
            }
            _ => is_given(&[key]),
        };
        self.stored.check_inputs(inputs, is_replaced)?;
        match (self.stored.file("hidden.csv"), is_given(&OF_HISTORY)) {
            (Some(path), false) => self.hidden = reader.hidden_events(&SideSource::File(path), self.stored.draws)?,
            (Some(_), true) => self.warnings.push(
                "the fit's hidden cases belong to its own history and --now, so this forecast lacks them and is likely too low. Fit again with these".into(),
            ),
            (None, _) => {}
        }
        Ok(())
    }

    /// The hidden events of a `run`, if there are any.
    pub(super) fn hidden_of(&self, run: u64) -> Option<&[(u32, Events)]> {
        self.hidden.get(run.checked_rem(self.hidden.len() as u64)? as usize).map(Vec::as_slice)
    }
}
