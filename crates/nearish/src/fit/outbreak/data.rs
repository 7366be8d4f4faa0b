//! An observed outbreak that has been checked against its model. No parameter bears on it.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use super::Observed;
use super::case::{Case, LATER, Limits};
use super::periods::Samplers;
use crate::error::require;
use crate::fit::Settings;
use crate::fit::basis::distances::{Grid, distance_range};
use crate::kernel::{Expression, OtherNames};
use crate::space::Place;
use crate::spread::model::onset::Observation;
use crate::spread::model::past::observe;
use crate::spread::model::prepared::check;
use crate::spread::{Events, History, Model};
use crate::{Error, Index, Parameters, PointFormula, Result};

/// The most steps of a likelihood, and the most by which an onset may precede them.
const MOST_STEPS: i32 = 100_000;
/// Clusters pay from about this many pairs of a case and a point on. A cluster has multipoles for each
/// step, which limits the steps.
const FEWEST_PAIRS_FOR_CLUSTERS: u64 = 200_000_000;
const MOST_STEPS_FOR_CLUSTERS: usize = 2000;

/// A weight of each point.
pub(crate) enum Weight<'a> {
    Fixed(Vec<f64>),
    /// A formula that has an estimated parameter.
    Varying(&'a PointFormula),
}

impl Weight<'_> {
    /// The class of a `point`. A fixed weight has a single class.
    #[inline]
    pub(crate) fn class(&self, point: u32) -> usize {
        if let Self::Varying(formula) = self {
            formula.class_of()[point as usize] as usize
        } else {
            0
        }
    }

    /// The weight of a `point`, if the `classes` have these factors.
    #[inline]
    pub(crate) fn at(&self, point: u32, classes: &[f64]) -> f64 {
        match self {
            Self::Fixed(values) => values[point as usize] * classes[0],
            Self::Varying(_) => classes[self.class(point)],
        }
    }

    /// The part of a `point`'s weight that its class does not give.
    #[inline]
    pub(crate) fn fixed(&self, point: u32) -> f64 {
        if let Self::Fixed(values) = self { values[point as usize] } else { 1.0 }
    }

    pub(crate) fn varies(&self) -> bool {
        matches!(self, Self::Varying(_))
    }

    /// The factor of each class at some `parameters`.
    pub(crate) fn classes(&self, parameters: &Parameters) -> Result<Vec<f64>> {
        match self {
            Self::Fixed(_) => Ok(vec![1.0]),
            Self::Varying(formula) => formula.bind(parameters)?.class_values(0.0..=1e150),
        }
    }
}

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

    fn add_history(&mut self, parameters: &Parameters) -> Result<()> {
        let samplers = Samplers::new(self, parameters)?;
        let found_at_cull = self.found_at_cull.bind(parameters)?.at(&[]);
        let response = History { found_at_cull, ..History::new(Vec::new(), self.history.now) };
        let mut known = HashMap::new();
        for &(point, events) in &self.history.events {
            require((point as usize) < self.index.len(), "history", "of points that exist", point)?;
            let fault = |problem| Error::Point { row: point as usize, problem };
            let observation = observe(events, &response).map_err(fault)?;
            let events = observation.events;
            if self.events.insert(point, events).is_some() {
                return Err(fault("it is in the history twice".into()));
            }
            let removals = [events.culled, events.vaccinated].into_iter().flatten();
            self.last_open[point as usize] = removals.map(|step| step - 1).fold(self.now, i32::min);
            if events.is_case() {
                let (case, limits) = match known.get(&observation) {
                    Some(same) => *same,
                    None => *known
                        .entry(observation)
                        .or_insert(self.case(observation, &samplers).map_err(fault)?),
                };
                self.first_onset = self.first_onset.min(limits.onset[0]);
                self.has_hidden |= !limits.is_settled;
                self.cases.push(Case { point, ..case });
                self.limits.push(limits);
            }
        }
        require(
            self.since - self.first_onset <= MOST_STEPS,
            "history",
            "without onsets over 100,000 steps before the fit",
            self.first_onset,
        )
    }

    /// Likely times for a case with this `observation`, and its limits.
    fn case(
        &self,
        observation: Observation,
        samplers: &Samplers,
    ) -> Result<(Case, Limits), String> {
        let (Observation { events, last, .. }, since) = (observation, self.since);
        let [earliest, latest] = observation.onset_bounds(samplers.periods())?;
        let onsets = observation.onsets(samplers.periods())?;
        let (latent, shortest) = (samplers.latent.fixed(), samplers.shortest_latent);
        let latest_infection = events.infected.or(latest.map(|onset| onset - 1 - shortest));
        let is_given = latest_infection.is_some_and(|step| step <= since);
        let first = match (is_given, earliest) {
            (true, _) => earliest.unwrap_or(onsets.quantile(1e-12)),
            (false, _) => earliest.unwrap_or(since).max(since + 2 + shortest),
        };
        let seen = |step: i32| if step > last { LATER } else { step };
        let onset = onsets.quantile(0.5).max(first).min(latest.unwrap_or(LATER));
        let settled_onset = seen(first) == seen(latest.unwrap_or(LATER));
        let infected =
            events.infected.unwrap_or_else(|| match onset - 1 - samplers.typical_latent {
                step if is_given => step.min(since),
                step => step.max(since + 1),
            });
        let recovered = events.recovered.map(seen).or(observation.awaits_recovery.then_some(LATER));
        let is_settled = settled_onset
            && (is_given || events.infected.is_some() || latent.is_some())
            && (recovered.is_some() || samplers.infectious.fixed().is_some() || onset >= last);
        let case = Case {
            point: 0,
            infected,
            onset: seen(onset),
            recovered: recovered.unwrap_or(seen(onset + samplers.typical_infectious)),
            reported: events.reported.unwrap_or(LATER),
            culled: events.culled.unwrap_or(LATER),
        };
        let onset = [seen(first), seen(latest.unwrap_or(LATER))];
        Ok((case, Limits { infected: events.infected, onset, recovered, is_given, is_settled }))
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
