//! The distribution of a case's onset, given the events that have been observed.
//!
//! The latent period ends at the onset, and the other two periods begin there. So given the onset,
//! all three are independent. Where the step of infection is unknown, all steps are equally likely.

use super::history::Events;
use super::period::ENDLESS;
use super::period_sampler::PeriodSampler;
use crate::random::Key;

/// The periods that relate a case's events to its onset.
#[derive(Clone, Copy)]
pub(crate) struct Periods<'a> {
    pub(crate) latent: &'a PeriodSampler,
    pub(crate) infectious: &'a PeriodSampler,
    pub(crate) detection: Option<&'a PeriodSampler>,
}

/// What has been observed of a case.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Observation {
    pub(crate) events: Events,
    /// The last step in which it was observed, which is that of its cull if it had one.
    pub(crate) last: i32,
    /// Whether its onset, and its recovery, are known to be after that step.
    pub(crate) awaits_onset: bool,
    pub(crate) awaits_recovery: bool,
}

/// How an event is related to the onset.
#[derive(Clone, Copy, PartialEq)]
enum Relation {
    /// The period begins after the event, and ends at the onset.
    Before,
    /// The period begins at the onset, and ends at the event.
    After,
    /// The period begins at the onset, and had not ended by the event.
    Outlasts,
}

/// One thing that is known of a case.
struct Fact<'a> {
    /// How an error names it.
    what: &'static str,
    step: i32,
    relation: Relation,
    /// The period between it and the onset, with its name, if that is known.
    period: Option<(&'static str, &'a PeriodSampler)>,
    /// The least length of that period.
    shortest: i32,
}

impl Fact<'_> {
    fn fixed(&self) -> Option<i32> {
        self.period?.1.fixed().map(|steps| steps as i32)
    }

    /// The earliest and the latest onset that it allows.
    fn bounds(&self) -> [Option<i32>; 2] {
        let Self { step, shortest, .. } = *self;
        match (self.relation, self.fixed()) {
            (Relation::Before, Some(steps)) => [Some(step + 1 + steps); 2],
            (Relation::Before, None) => [Some(step + 1), None],
            (Relation::After, Some(steps)) => [Some(step - steps); 2],
            (Relation::After, None) => [None, Some(step - shortest)],
            (Relation::Outlasts, steps) => [steps.map(|steps| step - steps + 1), None],
        }
    }

    fn ln_chance(&self, onset: i32) -> f64 {
        self.period.map_or(0.0, |(_, period)| match self.relation {
            Relation::Before => period.ln_chance(onset - self.step - 1),
            Relation::After => period.ln_chance(self.step - onset),
            Relation::Outlasts => period.ln_chance_beyond(self.step - onset),
        })
    }

    fn describe(&self) -> String {
        let period = self.period.zip(self.fixed());
        let period = period.map(|((name, _), steps)| format!(", with the {name} period {steps},"));
        format!("{} step {}{}", self.what, self.step, period.unwrap_or_default())
    }
}

impl Observation {
    /// What can be seen of some `events` at the end of the step `now`.
    pub(crate) fn new(events: Events, now: i32) -> Self {
        let seen = events.until(now);
        let is_later = |step: Option<i32>| step.is_some_and(|step| step > now);
        Self {
            events: seen,
            last: seen.culled.unwrap_or(now),
            awaits_onset: is_later(events.onset),
            awaits_recovery: seen.recovered.is_none()
                && (is_later(events.recovered) || was_found_at_cull(seen)),
        }
    }

    fn facts<'a>(&self, periods: Option<Periods<'a>>) -> Vec<Fact<'a>> {
        use Relation::{After, Before, Outlasts};
        let Self { events, last, .. } = *self;
        let latent = periods.map(|all| ("latent", all.latent));
        let infectious = periods.map(|all| ("infectious", all.infectious));
        let detection = periods.and_then(|all| Some(("detection", all.detection?)));
        let report = events.reported.filter(|_| !was_found_at_cull(events));
        let had_onset = events.onset.or(events.reported).is_some();
        let all = [
            ("its infection in", events.infected, Before, latent, 0),
            ("its onset after", events.onset.map(|step| step - 1), Before, None, 0),
            ("its onset in", events.onset, After, None, 0),
            ("not transmitting by", self.awaits_onset.then_some(last), Before, None, 0),
            ("its recovery in", events.recovered, After, infectious, 1),
            ("not recovering by", self.awaits_recovery.then_some(last), Outlasts, infectious, 1),
            ("its report in", report, After, detection, 0),
            ("having no report by", report.is_none().then_some(last), Outlasts, detection, 0),
            ("its cull in", events.culled.filter(|_| had_onset), After, None, 0),
        ];
        let fact = |(what, step, relation, period, shortest): (_, Option<i32>, _, _, _)| {
            Some(Fact { what, step: step?, relation, period, shortest })
        };
        all.into_iter().filter_map(fact).collect()
    }

    /// Checks that the events are in a possible order, whatever the periods.
    pub(crate) fn check_order(&self) -> Result<(), String> {
        let Events { infected, recovered, culled, vaccinated, .. } = self.events;
        let cull = culled.unwrap_or(i32::MAX);
        if let Some(step) = infected.filter(|step| *step >= cull) {
            return Err(format!(
                "it is infected in step {step}, but was culled at the start of step {cull}"
            ));
        } else if let Some(step) = vaccinated.filter(|step| *step > cull) {
            return Err(format!("it is vaccinated in step {step}, but was culled in step {cull}"));
        } else if let Some(step) =
            recovered.filter(|step| *step <= cull && was_found_at_cull(self.events))
        {
            return Err(format!(
                "it is reported after its cull, but had recovered in step {step} and so could not be found"
            ));
        }
        range(&self.facts(None)).map(drop)
    }

    /// The earliest and the latest onset that its events and any fixed `periods` allow.
    pub(crate) fn onset_bounds(&self, periods: Periods) -> Result<[Option<i32>; 2], String> {
        range(&self.facts(Some(periods)))
    }

    /// The distribution of the onset. The error says why there is none.
    pub(crate) fn onsets(&self, periods: Periods) -> Result<Onsets, String> {
        if self.events.recovered.is_some() && periods.infectious.fixed() == Some(ENDLESS) {
            return Err("it has recovered, and the infectious period is inf".into());
        }
        let facts = self.facts(Some(periods));
        let [earliest, latest] = range(&facts)?;
        // Beyond the longest period that leads from an event, an onset has next to no chance.
        let reach = |relations: &[Relation]| {
            let related = facts.iter().filter(|fact| relations.contains(&fact.relation));
            related.filter_map(|fact| fact.period?.1.longest()).min().map(|steps| steps as i32)
        };
        let last =
            [latest, earliest.zip(reach(&[Relation::Before])).map(|(step, reach)| step + reach)];
        let last = last.into_iter().flatten().min().or(earliest).unwrap_or(self.last);
        let first = [
            earliest,
            reach(&[Relation::After, Relation::Outlasts]).map(|reach| last.min(self.last) - reach),
        ];
        let first = first.into_iter().flatten().max().filter(|first| last - first < MOST_ONSETS);
        let first = first.ok_or("its onset cannot be told from its report\nhint: give the period from onset to report with --detection")?;

        let ln_chance = |onset| facts.iter().map(|fact| fact.ln_chance(onset)).sum::<f64>();
        let ln_chances: Vec<f64> = (first..=last).map(ln_chance).collect();
        let highest = ln_chances.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if highest == f64::NEG_INFINITY {
            // The times are beyond what a random period allows. They are known, so they stand.
            return Ok(Onsets { first: earliest.unwrap_or(last), running: vec![1.0] });
        }
        let running = ln_chances.iter().scan(0.0, |sum, own| {
            *sum += libm::exp(own - highest);
            Some(*sum)
        });
        Ok(Onsets { first, running: running.collect() })
    }
}

/// The most steps that an onset may be spread over.
const MOST_ONSETS: i32 = 5_000_000;

pub(crate) fn was_found_at_cull(events: Events) -> bool {
    events.reported.zip(events.culled).is_some_and(|(report, cull)| report > cull)
}

/// The earliest and the latest onset that all `facts` allow, or the two that contradict each other.
fn range(facts: &[Fact]) -> Result<[Option<i32>; 2], String> {
    let bounds =
        |side: usize| facts.iter().filter_map(move |fact| Some((fact.bounds()[side]?, fact)));
    match (bounds(0).max_by_key(|(step, _)| *step), bounds(1).min_by_key(|(step, _)| *step)) {
        (Some((earliest, first)), Some((latest, second))) if earliest > latest => Err(format!(
            "its times contradict each other: {} puts its onset in step {earliest} or later, and {} puts it in step {latest} or earlier",
            first.describe(),
            second.describe()
        )),
        (earliest, latest) => Ok([earliest, latest].map(|bound| bound.map(|(step, _)| step))),
    }
}

/// The chances of consecutive onsets.
pub(crate) struct Onsets {
    first: i32,
    /// The running sums of numbers in proportion to the chances.
    running: Vec<f64>,
}

impl Onsets {
    /// The onset for this `share` of the distribution.
    pub(crate) fn quantile(&self, share: f64) -> i32 {
        let place = share * self.running[self.running.len() - 1];
        self.first
            + self.running.partition_point(|sum| *sum <= place).min(self.running.len() - 1) as i32
    }

    pub(crate) fn draw(&self, key: Key) -> i32 {
        self.quantile(key.uniform())
    }
}
