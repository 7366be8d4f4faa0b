//! The chances of a case's periods, and of what became of it at a cull.

use super::case::{Case, LATER, Limits};
use super::data::Data;
use crate::random::Stream;
use crate::spread::PeriodFormula;
use crate::spread::model::onset::Periods;
use crate::spread::model::period::Distribution;
use crate::spread::model::period_sampler::PeriodSampler;
use crate::spread::model::policy::check_share;
use crate::{Error, Parameters, Result};

/// A period is taken never to last beyond the length that it exceeds with this chance, where hidden
/// events are proposed.
const NEGLIGIBLE: f64 = 1e-10;

/// The periods at some parameters.
pub(crate) struct Samplers {
    pub(crate) latent: PeriodSampler,
    pub(crate) infectious: PeriodSampler,
    detection: Option<PeriodSampler>,
    /// The shortest latent period at any parameters.
    pub(crate) shortest_latent: i32,
    pub(crate) typical_latent: i32,
    pub(crate) typical_infectious: i32,
}

/// The latent, the infectious and the detection period.
pub(crate) fn formulas(data: &Data) -> [Option<PeriodFormula>; 3] {
    [
        data.model.latent_period(),
        Some(data.model.infectious_period()),
        data.history.detection.clone(),
    ]
}

impl Samplers {
    pub(crate) fn new(data: &Data, parameters: &Parameters) -> Result<Self> {
        let formulas = formulas(data);
        let sampler = |which: usize| {
            let name = ["latent", "infectious", "detection"][which];
            let Some(formula) = &formulas[which] else { return Ok(None) };
            let is_number =
                matches!(&formula.0, Distribution::Parametric { name, .. } if name.is_empty());
            if is_number && data.settings.estimates_any(formula.parameters()) {
                let problem = "a whole number of steps cannot be estimated; estimate the mean of a gamma(mean, sd)";
                return Err(Error::parameter(name, problem));
            }
            PeriodSampler::new(formula, name, u32::from(which == 1), true, parameters).map(Some)
        };
        let latent = sampler(0)?.unwrap_or(PeriodSampler::Fixed(0));
        let infectious = sampler(1)?.expect("every model has one");
        let median = |period: &PeriodSampler| {
            period.fixed().unwrap_or_else(|| {
                period.survival().take_while(|chance| *chance > 0.5).count() as u32
            }) as i32
        };
        let shortest_latent =
            match (&latent, formulas[0].as_ref().map(|formula| formula.bind("latent", parameters)))
            {
                (PeriodSampler::Fixed(steps), _) => *steps as i32,
                (_, Some(Ok(PeriodFormula(Distribution::Gamma { .. })))) => 0,
                _ => 1,
            };
        let (typical_latent, typical_infectious) = (median(&latent), median(&infectious));
        Ok(Self {
            latent,
            infectious,
            detection: sampler(2)?,
            shortest_latent,
            typical_latent,
            typical_infectious,
        })
    }

    pub(crate) fn periods(&self) -> Periods<'_> {
        Periods {
            latent: &self.latent,
            infectious: &self.infectious,
            detection: self.detection.as_ref(),
        }
    }
}

/// The distribution of one period, as far as the steps of a history reach.
pub(crate) struct Chances {
    exactly: Vec<f64>,
    beyond: Vec<f64>,
    /// The longest that it lasts, but for a negligible chance.
    pub(crate) longest: i32,
}

impl Chances {
    fn new(period: &PeriodSampler, horizon: i32) -> Self {
        let table = |ln_chance: &dyn Fn(i32) -> f64| {
            (0..=horizon).map(|steps| libm::exp(ln_chance(steps))).collect::<Vec<_>>()
        };
        let beyond = table(&|steps| period.ln_chance_beyond(steps));
        let longest =
            beyond.iter().position(|chance| *chance < NEGLIGIBLE).unwrap_or(beyond.len()) as i32;
        Self { exactly: table(&|steps| period.ln_chance(steps)), beyond, longest }
    }

    /// The chances of 0, 1, … steps, up to the longest.
    pub(crate) fn up_to_longest(&self) -> &[f64] {
        &self.exactly[..self.exactly.len().min(self.longest as usize + 1)]
    }

    #[inline]
    pub(crate) fn exactly(&self, steps: i32) -> f64 {
        self.exactly.get(steps as usize).copied().unwrap_or(0.0)
    }

    #[inline]
    pub(crate) fn beyond(&self, steps: i32) -> f64 {
        if steps < 0 { 1.0 } else { self.beyond[(steps as usize).min(self.beyond.len() - 1)] }
    }

    /// Draws the end of a period from a `start`. It is [`LATER`] if it is after the `last` step.
    pub(crate) fn draw_end(&self, start: i32, last: i32, random: &mut Stream) -> i32 {
        let level = random.uniform();
        (start..=last).find(|step| self.beyond(step - start) <= level).unwrap_or(LATER)
    }

    /// The chance of a period from a `start` to an `end`, which may be later than the `last` step.
    #[inline]
    pub(crate) fn between(&self, start: i32, end: i32, last: i32) -> f64 {
        if end > last { self.beyond(last - start) } else { self.exactly(end - start) }
    }
}

pub(crate) struct PeriodChances {
    pub(crate) latent: Chances,
    pub(crate) infectious: Chances,
    pub(crate) detection: Option<Chances>,
    found_at_cull: f64,
}

impl PeriodChances {
    pub(crate) fn new(data: &Data, parameters: &Parameters) -> Result<Self> {
        let Samplers { latent, infectious, detection, .. } = Samplers::new(data, parameters)?;
        let first = data.cases.iter().map(|case| case.infected).fold(data.first_onset, i32::min);
        let chances = |period: &PeriodSampler| {
            Chances::new(period, data.now - first.max(data.since - 200_000) + 2)
        };
        let found_at_cull = data.found_at_cull.bind(parameters)?.at(&[]);
        check_share("found_at_cull", found_at_cull)?;
        Ok(Self {
            latent: chances(&latent),
            infectious: chances(&infectious),
            detection: detection.as_ref().map(chances),
            found_at_cull,
        })
    }

    /// The chance that a `case` which is infectious when it is culled has the report that it has.
    pub(crate) fn at_cull(&self, case: &Case, now: i32) -> f64 {
        match case.reported {
            LATER if case.culled < now => 1.0 - self.found_at_cull,
            _ if case.was_found_at_cull() => self.found_at_cull,
            _ => 1.0,
        }
    }

    /// The chances of the latent period of a `case` with these `limits`, of its infectious period, of
    /// its detection period, and of what its cull showed.
    pub(crate) fn of_case(&self, data: &Data, case: &Case, limits: Limits) -> [f64; 4] {
        let last = case.last(data.now);
        // What is known to have happened before the steps of the likelihood is a condition.
        let since =
            if limits.is_given && limits.is_settled { data.since.min(last) } else { i32::MIN };
        let chance = |period: &Chances, start: i32, end: i32| match start {
            LATER => 1.0,
            _ if end <= since => 1.0,
            _ if start <= since => {
                period.between(start, end, last)
                    / period.beyond(since - start).max(f64::MIN_POSITIVE)
            }
            _ => period.between(start, end, last),
        };
        let is_infectious_at_cull =
            case.onset != LATER && case.recovered == LATER && case.culled >= since;
        [
            if limits.has_infection() {
                chance(&self.latent, case.infected + 1, case.onset)
            } else {
                1.0
            },
            chance(&self.infectious, case.onset, case.recovered),
            self.detection.as_ref().map_or(1.0, |period| chance(period, case.onset, case.reported)),
            if is_infectious_at_cull { self.at_cull(case, data.now) } else { 1.0 },
        ]
    }
}

/// The logarithm of a product of chances, which takes few logarithms.
pub(crate) struct LnProduct {
    product: f64,
    sum: f64,
}

impl LnProduct {
    pub(crate) const ONE: Self = Self { product: 1.0, sum: 0.0 };

    #[inline]
    pub(crate) fn times(&mut self, chance: f64) {
        let product = self.product * chance;
        if product > 1e-250 {
            self.product = product;
        } else {
            self.sum += libm::log(self.product) + libm::log(chance);
            self.product = 1.0;
        }
    }

    pub(crate) fn ln(&self) -> f64 {
        self.sum + libm::log(self.product)
    }
}
