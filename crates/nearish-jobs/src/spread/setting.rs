//! What a study and a fit both read: the points, the model and the history.

use std::path::{Path, PathBuf};

use clap::Args;
use nearish::spread::Model;
use nearish::{Kernel, PointFormula};
use nearish_io::{Digest, Error, Kept, Options, ParameterTable, Result, SideReader};
use serde_json::json;

use super::history::{HistoryOptions, Past, side_sources};
use super::model::DiseaseOptions;
use super::response::ResponseOptions;
use super::routes::RouteOptions;
use crate::ensure;
use crate::options::ReadOptions;
use crate::parameters::ParameterOptions;
use crate::point_set::PointSet;
use crate::recorded::{Checksums, hexadecimal, points_checksum};
use crate::session::Session;

/// The options that describe an outbreak, apart from its points and its kernel.
#[derive(Args, Clone)]
pub(crate) struct OutbreakOptions {
    /// The weight a of each case: a column, or a formula such as 'cattle^0.42 + 0.1*sheep^0.49'.
    /// In one step, the probability is min(1, a b K(d))
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(crate) infectivity: Option<String>,
    /// The weight b of each susceptible point: a column, or a formula of columns
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(crate) susceptibility: Option<String>,
    /// The weight of each point in --background, in place of its susceptibility
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(crate) background_weight: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    pub(crate) hazard: bool,
    /// A table with a column for each parameter. Run i uses row i, and a fit evaluates each row
    #[arg(long, value_name = "FILE")]
    pub(crate) parameters: Option<PathBuf>,
    /// Count what happens in each group of points with the same value in this column
    #[arg(long, value_name = "COLUMN")]
    pub(crate) by: Option<String>,
    #[command(flatten)]
    pub(crate) parameter: ParameterOptions,
    #[command(flatten)]
    pub(crate) past: HistoryOptions,
    #[command(flatten)]
    pub(crate) response: ResponseOptions,
    #[command(flatten)]
    pub(crate) routes: RouteOptions,
    #[command(flatten)]
    pub(crate) read: ReadOptions,
    #[command(flatten)]
    pub(crate) disease: DiseaseOptions,
}

/// What a job needs of the points, besides what the [`OutbreakOptions`] say.
pub(crate) struct Request<'a> {
    pub(crate) points: &'a Path,
    pub(crate) size: Option<&'a String>,
    /// Formulas of columns whose values it needs.
    pub(crate) conditions: &'a [String],
}

impl OutbreakOptions {
    /// The table of `--parameters`, if there is one.
    pub(crate) fn parameter_table(
        &self,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<Option<ParameterTable>> {
        let source = side_sources("parameters", self.parameters.as_slice(), session).pop();
        source.map(|source| reader.parameters(&source)).transpose()
    }

    /// The model with this `kernel`, before any points are read.
    pub(crate) fn model(&self, kernel: Kernel, session: &mut Session) -> Result<Model> {
        let model = self.disease.model(kernel, &mut session.parameters)?;
        ensure(
            self.background_weight.is_none() || model.has_background(),
            "--background-weight needs a --background above 0",
        )?;
        self.past.now().map(|_| model)
    }

    /// The points, with their infectivity, susceptibility, size and background weight.
    pub(crate) fn population(
        &self,
        request: &Request,
        read: &Options,
        session: &mut Session,
    ) -> Result<PointSet<4>> {
        let weights = [
            ("infectivity", self.infectivity.as_ref()),
            ("susceptibility", self.susceptibility.as_ref()),
            ("size", request.size),
            ("background_weight", self.background_weight.as_ref()),
        ];
        let (groups, conditions) = (self.by.iter().cloned(), request.conditions.iter().cloned());
        let kept_columns = groups.map(Kept::Label).chain(conditions.map(Kept::Term)).collect();
        let set =
            session.points(request.points, &Options { kept_columns, ..read.clone() }, weights)?;
        match set.points.is_empty() && set.is_table {
            true => Err(Error::data(request.points.display(), "it has no rows of points")),
            false => Ok(set),
        }
    }

    /// Reads the shipments and the spells into a `model`, and returns the history if there is one.
    pub(crate) fn read_tables(
        &self,
        model: &mut Model,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<Option<Past>> {
        (model.movements, model.presence) = self.routes.read(reader, session)?;
        session.warn_of_unused_parameters();
        self.past.read(reader, session)
    }

    /// Moves the weights of a `set` into a `model`, apart from the susceptibilities, which it returns.
    pub(crate) fn take_weights(
        &self,
        set: &mut PointSet<4>,
        model: &mut Model,
    ) -> Option<Vec<f64>> {
        let [infectivity, susceptibility, sizes, background] = std::mem::take(&mut set.weights);
        let [of_infectivity, of_susceptibility, of_size, of_background] =
            std::mem::take(&mut set.formulas);
        model.infectivity = infectivity;
        model.sizes = sizes;
        model.infectivity_formula = of_infectivity;
        model.susceptibility_formula = of_susceptibility;
        model.size_formula = of_size;
        let plain = self.background_weight.as_ref().zip(background);
        model.background_weight =
            of_background.or(plain.map(|(text, values)| PointFormula::column(text, values)));
        susceptibility
    }
}

/// The checksums of what a `model` has taken from a `set` of points and from the `reader`'s tables. No
/// parameter bears on them.
pub(crate) fn checksums(set: &PointSet<4>, model: &Model, reader: &SideReader) -> Checksums {
    let routes = reader.routes_checksum.value();
    let history = model.history().map(|all| {
        let rows: Vec<_> = all.events.iter().map(|(point, one)| (point, one.steps())).collect();
        Digest::of_texts([&*json!(rows).to_string()])
    });
    let all = [
        ("infectivity", set.checksums[0]),
        ("susceptibility", set.checksums[1]),
        ("background_weight", set.checksums[3]),
        ("history", history),
        ("movements", (!model.movements.is_empty()).then_some(routes)),
        ("presence", model.presence.as_ref().map(|_| routes)),
    ];
    let all = all.into_iter().filter_map(|(key, sum)| Some((key.to_owned(), hexadecimal(sum?))));
    all.chain([("points".to_owned(), points_checksum(set))]).collect()
}
