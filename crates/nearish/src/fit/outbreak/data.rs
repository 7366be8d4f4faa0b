//! An observed outbreak that has been checked against its model. No parameter bears on it.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use super::Observed;
use super::case::{Case, LATER, Limits};
use super::weight::Weight;
use crate::error::require;
use crate::fit::Settings;
use crate::fit::basis::distances::{Grid, distance_range};
use crate::kernel::{Expression, OtherNames};
use crate::space::Place;
use crate::spread::model::prepared::check;
use crate::spread::{Events, History, Model};
use crate::{Error, Index, PointFormula, Result};

/// The most steps of a likelihood, and the most by which an onset may precede them.
pub(super) const MOST_STEPS: i32 = 100_000;
/// Clusters pay from about this many pairs of a case and a point on. A cluster has multipoles for each
/// step, which limits the steps.
const FEWEST_PAIRS_FOR_CLUSTERS: u64 = 200_000_000;
const MOST_STEPS_FOR_CLUSTERS: usize = 2000;

/// Points are named by their numbers here, and not by their positions.
pub(crate) struct Data<'a> {
    pub(crate) index: &'a Index,
    pub(crate) model: &'a Model,
    pub(crate) history: &'a History,
    pub(crate) settings: &'a Settings,
    pub(crate) since: i32,
    pub(crate) now: i32,
    /// Infections and escapes after this step are [left out](crate::fit::hidden::recent).
    pub(crate) horizon: i32,
    /// The earliest step that an onset may have.
    pub(crate) first_onset: i32,
    pub(crate) places: Vec<Place>,
    pub(crate) distances: [f64; 2],
    pub(crate) infectivity: Weight<'a>,
    pub(crate) susceptibility: Weight<'a>,
    pub(crate) background_weight: Option<Weight<'a>>,
    pub(crate) quarantine: Expression,
    pub(crate) found_at_cull: Expression,
    /// The observed events of each point that has any.
    pub(crate) events: HashMap<u32, Events>,
    /// For each point, the last step before any cull or dose, up to `now`.
    pub(crate) last_open: Vec<i32>,
    /// The cases of the history, at times that are likely, and the limits of each.
    pub(crate) cases: Vec<Case>,
    pub(crate) limits: Vec<Limits>,
    pub(crate) has_hidden: bool,
    /// The ratio of the chance of a [possible contact](crate::fit::hidden::contacts) to its hazard. It is 0
    /// if sweeps look at all pairs.
    pub(crate) oversampling: f64,
    /// The pieces in which such contacts look up the kernel.
    pub(crate) fine_grid: Grid,
    /// The pairs of a case and a point from which on clusters are used.
    pub(crate) clusters_from: u64,
    /// For a step's slot and a class of the background's weight, by how much the sum of that class over
    /// the open points that are no known case changes then.
    pub(crate) background_changes: Vec<((usize, usize), f64)>,
}

impl<'a> Data<'a> {
    pub(crate) fn new(observed: &Observed<'a>, settings: &'a Settings) -> Result<Self> {
        let Observed { index, model, .. } = *observed;
        settings.check()?;
        require(!index.is_empty(), "points", "at least 1 in number", 0)?;
        let history =
            model.history().ok_or_else(|| Error::parameter("history", "is needed by a fit"))?;
        check(model, index.len())?;
        require(model.kernel.is_hazard(), "kernel", "a hazard for a fit", "another link")?;
        let (since, now) = (observed.since.min(1 << 30) as i32, history.now.min(1 << 30) as i32);
        require(since < now, "since", &format!("before the history ends in step {now}"), since)?;
        require(
            now - since <= MOST_STEPS,
            "since",
            "at most 100,000 steps before the history's end",
            since,
        )?;
        let parameters = settings.parameters(&model.parameters, &settings.centers());
        let constant = |name, text: &Option<String>, default: f64| {
            Expression::of_names(
                name,
                text.as_ref().unwrap_or(&default.to_string()),
                &[],
                OtherNames::Parameters,
            )
        };
        let weight = |formula: &'a Option<PointFormula>, plain: Vec<f64>| match formula {
            Some(formula) if formula.len() != index.len() => {
                Err(Error::parameter("weights", "must have a value for each point"))
            }
            Some(formula) if settings.estimates_any(formula.parameters()) => {
                Ok(Weight::Varying(formula))
            }
            Some(formula) => formula.values(&parameters).map(Weight::Fixed),
            None => Ok(Weight::Fixed(plain)),
        };
        let (mut places, mut of_index) =
            (vec![Place::default(); index.len()], vec![1.0; index.len()]);
        for position in 0..index.len() {
            let (place, id) = index.engine.entry(position);
            places[id as usize] = place;
            of_index[id as usize] = index.engine.weight(position);
        }
        let distances = distance_range(index)?;
        let mut data = Self {
            index,
            model,
            history,
            settings,
            since,
            now,
            horizon: now,
            first_onset: since + 1,
            places,
            distances,
            infectivity: weight(
                &model.infectivity_formula,
                model.infectivity.clone().unwrap_or(vec![1.0; index.len()]),
            )?,
            susceptibility: weight(&model.susceptibility_formula, of_index)?,
            background_weight: model
                .background_weight
                .as_ref()
                .map(|_| weight(&model.background_weight, Vec::new()))
                .transpose()?,
            quarantine: constant("quarantine", &observed.quarantine, 1.0)?,
            found_at_cull: constant(
                "found_at_cull",
                &observed.found_at_cull,
                history.found_at_cull,
            )?,
            events: HashMap::new(),
            last_open: vec![now; index.len()],
            cases: Vec::new(),
            limits: Vec::new(),
            background_changes: Vec::new(),
            has_hidden: history.detection.is_some(),
            oversampling: 0.0,
            clusters_from: FEWEST_PAIRS_FOR_CLUSTERS,
            fine_grid: Grid::new(distances, 2),
        };
        data.add_history(&parameters)?;
        data.set_horizon(now);
        Ok(data)
    }

    pub(crate) fn set_horizon(&mut self, horizon: i32) {
        self.horizon = horizon;
        if self.model.has_background() {
            self.background_changes = self.list_background_changes();
        }
    }

    /// Whether sweeps look at all pairs of cases, and at each case's pairs with all points.
    pub(crate) fn sweeps_all_pairs(&self) -> bool {
        self.has_hidden && self.oversampling == 0.0
    }

    /// Whether points that are far from a case are summed in clusters.
    pub(crate) fn uses_clusters(&self) -> bool {
        !self.sweeps_all_pairs()
            && self.cases.len() as u64 * self.index.len() as u64 >= self.clusters_from
            && self.steps() <= MOST_STEPS_FOR_CLUSTERS
    }

    /// Whether the likelihood has the infections of this `step`.
    #[inline]
    pub(crate) fn covers(&self, step: i32) -> bool {
        self.since < step && step <= self.horizon
    }

    /// A `point` that is no case.
    pub(crate) fn no_case(&self, point: u32) -> Case {
        let culled = self.events.get(&point).and_then(|events| events.culled).unwrap_or(LATER);
        Case { point, infected: LATER, onset: LATER, recovered: LATER, reported: LATER, culled }
    }

    fn list_background_changes(&self) -> Vec<((usize, usize), f64)> {
        let (weight, mut changes) = (self.background_weight(), BTreeMap::new());
        for point in self.others() {
            let own = weight.fixed(point);
            for [first, last] in self.open_spells(point, self.since..=self.now) {
                *changes.entry((self.slot(first), weight.class(point))).or_default() += own;
                *changes.entry((self.slot(last + 1), weight.class(point))).or_default() -= own;
            }
        }
        changes.into_iter().collect()
    }

    /// The number of steps of the likelihood.
    pub(crate) fn steps(&self) -> usize {
        (self.now - self.since) as usize
    }

    /// The place of a `step` among those of the likelihood.
    #[inline]
    pub(crate) fn slot(&self, step: i32) -> usize {
        (step - self.since - 1) as usize
    }

    /// The limits of the case at this `place` in a list that begins with those of the history.
    #[inline]
    pub(crate) fn limits(&self, place: usize) -> Limits {
        self.limits.get(place).copied().unwrap_or(Limits::of_undetected(self.since))
    }

    pub(crate) fn holds_hosts(&self, point: u32, step: i32) -> bool {
        self.model.presence.as_ref().is_none_or(|all| all.holds(point, step))
    }

    /// Whether a `point` can be infected in a `step`, unless it is a case by then.
    pub(crate) fn is_open(&self, point: u32, step: i32) -> bool {
        step <= self.last_open[point as usize] && self.holds_hosts(point, step)
    }

    /// The first and the last step of each spell in which a `point` is open, within some `steps` and up
    /// to the horizon.
    #[inline]
    pub(crate) fn open_spells(
        &self,
        point: u32,
        steps: RangeInclusive<i32>,
    ) -> impl Iterator<Item = [i32; 2]> {
        let (from, to) = (
            *steps.start().max(&(self.since + 1)),
            self.horizon.min(*steps.end()).min(self.last_open[point as usize]),
        );
        let spells = self
            .model
            .presence
            .as_ref()
            .map_or(&[[i32::MIN, i32::MAX]][..], |all| all.spells(point));
        spells
            .iter()
            .map(move |[first, last]| [from.max(*first), to.min(*last)])
            .filter(|[first, last]| first <= last)
    }

    /// The spells by which the case at this `place` changes the exposure of the points that are no
    /// known case, each with its sign. A known case adds those before its infection, and an
    /// undetected one takes away those from its infection on.
    #[inline]
    pub(crate) fn spells_of_case(
        &self,
        place: usize,
        case: &Case,
    ) -> impl Iterator<Item = ([i32; 2], f64)> {
        let (steps, sign) = match place < self.limits.len() {
            true => (self.since..=case.infected - 1, 1.0),
            false => (case.infected..=self.now, -1.0),
        };
        self.open_spells(case.point, steps).map(move |spell| (spell, sign))
    }

    /// The points that are not known to be cases, in an order in which neighbors are near each other.
    pub(crate) fn others(&self) -> impl Iterator<Item = u32> {
        let mut is_case = vec![false; self.index.len()];
        self.cases.iter().for_each(|case| is_case[case.point as usize] = true);
        (0..self.index.len() as u32)
            .map(|position| self.index.id(position))
            .filter(move |point| !is_case[*point as usize])
    }

    /// Those of them that are open in any step.
    pub(crate) fn open_others(&self) -> impl Iterator<Item = u32> {
        self.others()
            .filter(|point| self.open_spells(*point, self.since..=self.now).next().is_some())
    }

    /// The weight of the background.
    pub(crate) fn background_weight(&self) -> &Weight<'a> {
        self.background_weight.as_ref().unwrap_or(&self.susceptibility)
    }
}
