//! An outbreak as the manual words it: every pair in every step, and no code shared with the
//! library.

use crate::random::Stream;
use crate::spread::{
    Campaign, Model, Period, RingAction, Scope, Start, Strategy, TraceAction, Zone,
};

/// The measures of a run in the order of a summary, and then the removed.
pub(super) type Summary = [f64; 9];

/// The model's shipments, presence and background weights, as plain lists.
#[derive(Clone, Default)]
pub(super) struct Extras {
    /// The ends, the step and the risk of each shipment.
    pub(super) shipments: Vec<([u32; 2], i32, f64)>,
    pub(super) repeats: bool,
    /// The ends, the rate and the risk of each regular contact.
    pub(super) contacts: Vec<([u32; 2], f64, f64)>,
    /// Whether a point holds hosts in a step.
    pub(super) presence: Option<fn(usize, i32) -> bool>,
    pub(super) background_weights: Option<Vec<f64>>,
}

impl Extras {
    fn holds(&self, point: usize, step: u32) -> bool {
        self.presence.is_none_or(|holds| holds(point, step as i32))
    }
}

/// A model on a small population.
pub(super) struct World<'a> {
    pub(super) model: &'a Model,
    pub(super) policy: &'a Strategy,
    pub(super) extras: &'a Extras,
    /// a b K(d) for each source and target.
    pub(super) strengths: Vec<Vec<f64>>,
    pub(super) distances: Vec<Vec<f64>>,
    pub(super) susceptibility: Vec<f64>,
    /// The model's transmission, for a step and an age.
    pub(super) transmission: fn(f64, f64) -> f64,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Susceptible,
    /// With the number of steps that are left.
    Exposed(u32),
    Infectious(u32),
    Recovered,
    Removed,
}

#[derive(Clone, Default)]
struct Point {
    state: State,
    onset: Option<u32>,
    report: Option<u32>,
    is_reported: bool,
    visible_from: u32,
    /// The step in which its order falls due, and whether it was carried out, for culls and doses.
    orders: [Option<u32>; 2],
    done: [bool; 2],
    immune_from: Option<u32>,
}

fn draw(period: Period, random: &mut Stream) -> u32 {
    match period {
        Period::Fixed(steps) => steps,
        Period::Geometric(p) => (1..1000).find(|_| random.uniform() < p).unwrap_or(1000),
        Period::Gamma { mean, sd } => {
            // With a whole shape, it is a sum of exponential variates.
            let shape = (mean / sd).powi(2);
            assert_eq!(shape.fract(), 0.0);
            (0..shape as u32)
                .map(|_| -(1.0 - random.uniform()).ln() * mean / shape)
                .sum::<f64>()
                .round() as u32
        }
        Period::Table(chances) => loop {
            let length = random.below(chances.len() as u64) as usize;
            if random.uniform() < chances[length] {
                break length as u32 + 1;
            }
        },
    }
}

struct Play<'a> {
    world: &'a World<'a>,
    random: &'a mut Stream,
    points: Vec<Point>,
    step: u32,
    cases: u32,
    /// The point and the step of each report, with the number of reports by the end of that step.
    reports: Vec<(usize, u32, u32)>,
    /// The ends and the step of each shipment that has taken place.
    shipped: Vec<([usize; 2], i32)>,
    /// The point and the step of each test after a trace.
    visits: Vec<(usize, u32)>,
}

fn exists(scope: &Scope, step: u32, reports: u32) -> bool {
    step >= scope.from.unwrap_or(0) && reports >= scope.after_reports
}

fn takes(scope: &Scope, point: usize) -> bool {
    scope.points.as_ref().is_none_or(|formula| formula.at(point as u32) != 0.0)
}

fn order(order: &mut Option<u32>, due: u32) {
    *order = Some(order.map_or(due, |earlier| earlier.min(due)));
}

impl World<'_> {
    pub(super) fn run(&self, random: &mut Stream) -> Summary {
        let n = self.strengths.len();
        let first: Vec<(u32, u32)> = match &self.model.start {
            Start::Random(count) => {
                random.distinct(*count, n as u32).into_iter().map(|at| (at, 0)).collect()
            }
            Start::Nearest(_) => vec![(0, 0)],
            Start::Known(cases) => cases.clone(),
        };
        let before = self.extras.shipments.iter().filter(|(_, step, _)| *step <= 0);
        let shipped = before.map(|(ends, step, _)| (ends.map(|end| end as usize), *step)).collect();
        let mut play = Play {
            world: self,
            random,
            points: vec![Point::default(); n],
            step: 0,
            cases: 0,
            reports: Vec::new(),
            shipped,
            visits: Vec::new(),
        };
        let mut peak = 0;
        loop {
            for &(point, step) in &first {
                if step == play.step && play.points[point as usize].state == State::Susceptible {
                    play.cases += 1;
                    play.turn_infectious(point as usize);
                }
            }
            peak = peak.max(
                play.points.iter().filter(|p| matches!(p.state, State::Infectious(_))).count(),
            );
            let goes_on = play.is_busy()
                || first.iter().any(|(_, step)| *step > play.step)
                || self.model.background > 0.0;
            if !goes_on || Some(play.step) == self.model.steps {
                return play.summary(peak);
            }
            play.step += 1;
            play.ring();
            play.test();
            play.report();
            play.work(0, Some(self.policy.cull.unwrap_or_default()));
            play.work(1, self.policy.vaccinate);
            play.transmit();
        }
    }

    fn size(&self, point: usize) -> f64 {
        self.model.sizes.as_ref().map_or(1.0, |sizes| sizes[point])
    }
}

impl Play<'_> {
    fn turn_infectious(&mut self, point: usize) {
        let (World { model, policy, .. }, point) = (self.world, &mut self.points[point]);
        point.state = State::Infectious(draw(model.infectious, self.random).max(1));
        point.onset = Some(self.step);
        if self.random.uniform() < policy.reported {
            let period = policy.detection.as_ref().and_then(|period| period.as_period());
            point.report = period.map(|period| self.step + 1 + draw(period, self.random));
        }
        let hidden = policy.visible_after.as_ref().and_then(|period| period.as_period());
        point.visible_from = self.step + 1 + hidden.map_or(0, |period| draw(period, self.random));
    }

    fn is_busy(&self) -> bool {
        self.points.iter().any(|p| {
            let awaits_ring = self
                .world
                .model
                .ring
                .zip(p.onset)
                .is_some_and(|(ring, onset)| onset + ring.delay >= self.step);
            matches!(p.state, State::Exposed(_) | State::Infectious(_))
                || awaits_ring
                || (p.report > Some(self.step) && !p.done[0])
                || (0..2).any(|kind| p.orders[kind].is_some() && !p.done[kind])
        })
    }

    fn ring(&mut self) {
        let Some(ring) = self.world.model.ring else { return };
        for (center, distances) in self.world.distances.iter().enumerate() {
            if self.points[center].onset.is_some_and(|onset| onset + 1 + ring.delay == self.step) {
                for (point, d) in self.points.iter_mut().zip(distances) {
                    let eligible = point.state == State::Susceptible
                        || (ring.action == RingAction::Cull && point.state != State::Recovered);
                    if eligible && *d <= ring.radius && self.random.uniform() < ring.efficacy {
                        point.state = State::Removed;
                    }
                }
            }
        }
    }

    /// The zones that a `point` is in.
    fn zones(&self, point: usize) -> Vec<&Zone> {
        let is_in = |zone: &&Zone| {
            self.reports.iter().any(|&(case, step, reports)| {
                exists(&zone.scope, step, reports)
                    && zone.lasts.is_none_or(|lasts| self.step < step + lasts)
                    && self.world.distances[case][point] <= zone.radius
            })
        };
        self.world.policy.zones.iter().filter(is_in).collect()
    }

    fn test(&mut self) {
        let (World { policy, extras, .. }, step) = (self.world, self.step);
        for at in 0..self.points.len() {
            let point = &self.points[at];
            let is_infectious = matches!(point.state, State::Infectious(_));
            if !is_infectious
                || point.is_reported
                || step < point.visible_from
                || !extras.holds(at, step)
            {
                continue;
            }
            let mut chances = vec![self.zones(at).iter().map(|zone| zone.test).fold(0.0, f64::max)];
            chances.extend(self.visits.iter().filter(|visit| **visit == (at, step)).map(|_| 1.0));
            for survey in &policy.surveys {
                if exists(&survey.scope, step, self.reports.len() as u32)
                    && (step - survey.scope.from.unwrap_or(1)).is_multiple_of(survey.every)
                    && takes(&survey.scope, at)
                {
                    chances.push(survey.share);
                }
            }
            for chance in chances {
                if self.random.uniform() < chance && self.random.uniform() < policy.sensitivity {
                    self.points[at].report = Some(step);
                }
            }
        }
    }

    fn trace(&mut self, case: usize) {
        let reports = self.reports.len() as u32;
        let trace = self.world.policy.trace.as_ref();
        let Some(trace) = trace.filter(|trace| exists(&trace.scope, self.step, reports)) else {
            return;
        };
        for &([source, target], step) in &self.shipped {
            if (source == case) != (target == case)
                && step + trace.back as i32 >= self.step as i32
                && self.random.uniform() < trace.success
            {
                let (other, due) = (source + target - case, self.step + trace.delay);
                match trace.action {
                    TraceAction::Test => self.visits.push((other, due)),
                    TraceAction::Cull => order(&mut self.points[other].orders[0], due),
                }
            }
        }
    }

    /// The shipments of this step that take place, each with its ends and its risk.
    fn ship(&mut self) -> Vec<([usize; 2], f64)> {
        let Extras { shipments, repeats, contacts, .. } = self.world.extras;
        let steps = shipments.iter().map(|(_, step, _)| *step);
        let (first, last) = (steps.clone().min().unwrap_or(0), steps.max().unwrap_or(0));
        let today = shipments.iter().filter(|(_, step, _)| *step == self.step as i32);
        let mut planned: Vec<_> = today.map(|(ends, _, risk)| (*ends, *risk)).collect();
        let repeated = shipments.iter().filter(|_| *repeats && self.step as i32 > last);
        let repeated =
            repeated.map(|(ends, _, risk)| (*ends, 1.0 / f64::from(last - first + 1), *risk));
        for (ends, rate, risk) in contacts.iter().copied().chain(repeated) {
            let mut time = -(1.0 - self.random.uniform()).ln();
            while time < rate {
                planned.push((ends, risk));
                time -= (1.0 - self.random.uniform()).ln();
            }
        }
        let mut all = Vec::new();
        for (ends, risk) in planned {
            let ends = ends.map(|end| end as usize);
            let zones = ends.iter().flat_map(|end| self.zones(*end));
            if zones.map(|zone| zone.movements).fold(1.0, f64::min) > self.random.uniform() {
                self.shipped.push((ends, self.step as i32));
                all.push((ends, risk));
            }
        }
        all
    }

    fn report(&mut self) {
        let (World { policy, extras, distances, .. }, step) = (self.world, self.step);
        let is_due =
            |at: &usize| self.points[*at].report == Some(step) && !self.points[*at].done[0];
        let cases: Vec<usize> = (0..self.points.len()).filter(is_due).collect();
        let reports = (self.reports.len() + cases.len()) as u32;
        self.reports.extend(cases.iter().map(|case| (*case, step, reports)));
        for case in cases {
            self.points[case].is_reported = true;
            self.trace(case);
            policy.cull.inspect(|cull| order(&mut self.points[case].orders[0], step + cull.delay));
            let rings = [
                (policy.cull, policy.cull_ring_delay, &policy.cull_scope),
                (policy.vaccinate, None, &policy.vaccinate_scope),
            ];
            for (kind, (campaign, ring_delay, scope)) in rings.into_iter().enumerate() {
                let Some(Campaign { radius: Some(radius), coverage, delay, .. }) = campaign else {
                    continue;
                };
                for (other, point) in self.points.iter_mut().enumerate() {
                    if other != case
                        && distances[case][other] <= radius
                        && exists(scope, step, reports)
                        && takes(scope, other)
                        && extras.holds(other, step)
                        && self.random.uniform() < coverage
                    {
                        order(&mut point.orders[kind], step + ring_delay.unwrap_or(delay));
                    }
                }
            }
        }
        for point in self.points.iter_mut().filter(|p| p.is_reported || p.orders[0].is_some()) {
            point.orders[1] = None;
        }
    }

    fn work(&mut self, kind: usize, campaign: Option<Campaign>) {
        let Some(campaign) = campaign else { return };
        let mut queue = Vec::new();
        for (number, point) in self.points.iter().enumerate() {
            if let Some(due) =
                point.orders[kind].filter(|due| *due <= self.step && !point.done[kind])
            {
                queue.push((!point.is_reported, due, self.random.bits(), number));
            }
        }
        queue.sort_unstable();
        let mut size = 0.0;
        for (count, (.., number)) in (0..).zip(queue) {
            if count >= campaign.per_step.unwrap_or(u32::MAX)
                || size >= campaign.size_per_step.unwrap_or(f64::INFINITY)
            {
                break;
            }
            size += self.world.size(number);
            self.points[number].done[kind] = true;
            if kind == 0 {
                self.points[number].state = State::Removed;
            } else if self.random.uniform() < campaign.efficacy {
                self.points[number].immune_from = Some(self.step + campaign.immune_after);
            }
        }
        for point in self.points.iter_mut().filter(|p| p.state == State::Susceptible) {
            if point.immune_from == Some(self.step) {
                point.state = State::Removed;
            }
        }
    }

    fn transmit(&mut self) {
        let World { model, policy, strengths, susceptibility, transmission, extras, .. } =
            self.world;
        let ban = if self.points.iter().any(|point| point.is_reported) { policy.ban } else { 1.0 };
        // Under a hazard, the rates add up. Otherwise the chances of escape multiply.
        let weights = extras.background_weights.as_ref().unwrap_or(susceptibility);
        let mut rates: Vec<f64> = weights.iter().map(|b| model.background * b).collect();
        let mut escapes = vec![1.0; rates.len()];
        for ([from, to], risk) in self.ship() {
            let source = &self.points[from];
            let has_hosts = extras.holds(from, self.step) || extras.holds(from, self.step - 1);
            if has_hosts && matches!(source.state, State::Exposed(_) | State::Infectious(_)) {
                escapes[to] *=
                    1.0 - risk * ban * if source.is_reported { policy.quarantine } else { 1.0 };
            }
        }
        for (at, (source, strengths)) in self.points.iter().zip(strengths).enumerate() {
            if let (State::Infectious(_), Some(onset)) = (source.state, source.onset) {
                let quarantine = if source.is_reported { policy.quarantine } else { 1.0 };
                let zones = self.zones(at).iter().map(|zone| zone.transmission).fold(1.0, f64::min);
                let factor = ban
                    * zones
                    * f64::from(extras.holds(at, self.step))
                    * quarantine
                    * transmission(self.step.into(), (self.step - onset - 1).into()).max(0.0);
                for (target, strength) in strengths.iter().enumerate() {
                    let x = factor * strength;
                    if model.kernel.is_hazard() {
                        rates[target] += x;
                    } else if model.kernel.is_odds() {
                        escapes[target] /= 1.0 + x;
                    } else {
                        escapes[target] *= 1.0 - x.min(1.0);
                    }
                }
            }
        }
        for point in 0..rates.len() {
            let latent = match self.points[point].state {
                State::Susceptible
                    if self.random.uniform() >= escapes[point] * (-rates[point]).exp()
                        && extras.holds(point, self.step) =>
                {
                    self.cases += 1;
                    model.latent.map_or(0, |period| draw(period, self.random))
                }
                State::Exposed(left) => left - 1,
                State::Infectious(left) => {
                    self.points[point].state =
                        if left == 1 { State::Recovered } else { State::Infectious(left - 1) };
                    continue;
                }
                _ => continue,
            };
            match latent {
                0 => self.turn_infectious(point),
                left => self.points[point].state = State::Exposed(left),
            }
        }
    }

    fn summary(&self, peak: usize) -> Summary {
        let count =
            |holds: &dyn Fn(&Point) -> bool| self.points.iter().filter(|p| holds(p)).count() as f64;
        let size = |kind: usize| {
            (0..self.points.len())
                .filter(|at| self.points[*at].done[kind])
                .map(|at| self.world.size(at))
                .sum()
        };
        [
            self.cases.into(),
            self.step.into(),
            peak as f64,
            count(&|p| p.is_reported),
            count(&|p| p.done[0]),
            count(&|p| p.done[1]),
            size(0),
            size(1),
            count(&|p| p.state == State::Removed),
        ]
    }
}
