//! What a graph takes from a fit.

use nearish_io::{Error, Options, Result, SideReader, SideSource};

use super::spatial::SpatialOptions;
use crate::fit::graph::checksums;
use crate::fit::stored::StoredFit;
use crate::keywords::{Keywords, parse};
use crate::point_set::PointSet;
use crate::session::Session;

/// If one option of a group is given, the fit's others give way.
const SYNONYMS: [&[&str]; 2] = [&["hazard", "odds"], &["source_weight", "degrees"]];

pub(super) struct GraphFitSource {
    stored: StoredFit,
    /// The options that the user gave.
    given: Keywords,
}

impl GraphFitSource {
    /// The fit that the `options` name, if any, and the options with those of the fit added.
    pub(super) fn open(
        options: &SpatialOptions,
        session: &mut Session,
    ) -> Result<Option<(Self, SpatialOptions)>> {
        let Some(folder) = &options.fit else { return Ok(None) };
        let (mut stored, given) =
            (StoredFit::open(folder, "graph", session)?, session.call.keywords.clone());
        stored.draws = 0;
        let mut all = stored.model_options::<SpatialOptions>(&given, &SYNONYMS)?;
        all.remove("config");
        if stored.was_given("degrees") {
            if stored.file("weights.csv").is_none() {
                let problem = "it only evaluates a table of parameters, so it has no weights";
                return Err(
                    Error::data(folder.display(), problem).hint("fit again without --parameters")
                );
            } else if ["kernel", "parameter", "hazard", "to"]
                .iter()
                .any(|key| given.contains_key(*key))
                && !given.contains_key("degrees")
            {
                session.observer.warn("the fit's weights belong to its own kernel and points, so this graph will not have the observed degrees");
            }
            all.insert("odds".into(), (!given.contains_key("hazard")).into());
        }
        stored
            .warnings
            .iter()
            .for_each(|text| session.observer.warn(&format!("in the fit, {text}")));
        Ok(Some((Self { stored, given }, parse(&all)?)))
    }

    /// Checks that a `set` of points and the `sums` of its weights are those of the fit. Returns the
    /// weights that the fit has solved for, if any.
    pub(super) fn weights<const N: usize>(
        &self,
        set: &PointSet<N>,
        sums: [Option<u64>; 2],
        read: &Options,
    ) -> Result<Option<[Vec<f64>; 2]>> {
        self.stored.check_inputs(&checksums(set, sums), |key| {
            key != "points" && self.given.contains_key(key)
        })?;
        let mut reader = SideReader::new(read).for_points(set.ids.as_ref(), set.points.len());
        self.stored
            .file("weights.csv")
            .map(|path| reader.fitted_weights(&SideSource::File(path)))
            .transpose()
    }
}
