//! Which measures exist in a run so far, and which have acted.

use crate::spread::model::measures::{MeasureId, Scope};
use crate::spread::model::policy::{Strategy, measures};
use crate::spread::run::Acted;
use crate::{Error, Index, Parameters, PointFormula, Result};

/// A scope that is ready to run.
#[derive(Clone)]
pub(super) struct PreparedScope {
    id: MeasureId,
    points: Option<PointFormula>,
    from: i32,
    after_reports: u32,
}

impl PreparedScope {
    /// The scope of each measure of a `strategy`, for the points of an `index`.
    pub(super) fn all(
        strategy: &Strategy,
        index: &Index,
        parameters: &Parameters,
    ) -> Result<Vec<Self>> {
        let bind = |formula: &PointFormula| {
            if formula.len() != index.len() {
                return Err(Error::parameter(
                    "where",
                    format!("must be for {} points", index.len()),
                ));
            }
            let bound = formula.bind(parameters)?;
            bound.class_values(f64::NEG_INFINITY..=f64::INFINITY).map(|_| bound)
        };
        let prepare = |(id, scope): (MeasureId, &Scope)| {
            Ok(Self {
                id,
                points: scope.points.as_ref().map(bind).transpose()?,
                from: scope.from.map_or(i32::MIN, |step| step.min(1 << 29) as i32),
                after_reports: scope.after_reports,
            })
        };
        measures(strategy).into_iter().map(prepare).collect()
    }
}

/// The state of one measure in a run.
pub(super) struct MeasureState {
    scope: PreparedScope,
    /// The first step in which it exists, once that is known.
    pub(super) start: Option<i32>,
    pub(super) has_acted: bool,
}

impl MeasureState {
    pub(super) fn exists(&self, step: i32) -> bool {
        self.start.is_some_and(|start| start <= step)
    }

    /// Whether it takes the point at a `position`.
    pub(super) fn takes(&self, index: &Index, position: u32) -> bool {
        self.scope.points.as_ref().is_none_or(|formula| formula.at(index.id(position)) != 0.0)
    }
}

/// The state of each measure of a strategy.
pub(super) struct Measures(Vec<MeasureState>);

impl Measures {
    pub(super) fn new(scopes: &[PreparedScope]) -> Self {
        let begin = |scope: &PreparedScope| {
            let start = (scope.after_reports == 0).then_some(scope.from);
            MeasureState { scope: scope.clone(), start, has_acted: false }
        };
        Self(scopes.iter().map(begin).collect())
    }

    /// Learns that there have been so many `reports` by this `step`.
    pub(super) fn count_reports(&mut self, reports: u32, step: i32) {
        for measure in self.0.iter_mut().filter(|one| reports >= one.scope.after_reports) {
            measure.start.get_or_insert(step.max(measure.scope.from));
        }
    }

    /// The measure with this `id`, if the strategy has it.
    pub(super) fn get(&mut self, id: MeasureId) -> Option<&mut MeasureState> {
        self.0.iter_mut().find(|measure| measure.scope.id == id)
    }

    /// The same, if it also exists in a `step`.
    pub(super) fn existing(&mut self, id: MeasureId, step: i32) -> Option<&mut MeasureState> {
        self.get(id).filter(|measure| measure.exists(step))
    }

    pub(super) fn into_acted(self) -> Acted {
        Acted(self.0.into_iter().map(|measure| measure.has_acted).collect())
    }
}
