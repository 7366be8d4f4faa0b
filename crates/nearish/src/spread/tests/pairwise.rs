//! An outbreak as the manual words it: every pair in every step, and no code shared with the
//! library.

use crate::random::Stream;
use crate::spread::{Campaign, Model, Period, Policy, RingAction, Start};

/// The measures of a run in the order of a summary, and then the removed.
pub(super) type Summary = [f64; 9];

/// A model on a small population.
pub(super) struct World<'a> {
    pub(super) model: &'a Model,
    pub(super) policy: Policy,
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
        let mut play =
            Play { world: self, random, points: vec![Point::default(); n], step: 0, cases: 0 };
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
            play.report();
            play.work(0, self.policy.cull);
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
            point.report = policy.detection.map(|period| self.step + 1 + draw(period, self.random));
        }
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

    fn report(&mut self) {
        let policy = self.world.policy;
        for (case, distances) in self.world.distances.iter().enumerate() {
            if self.points[case].report != Some(self.step) || self.points[case].done[0] {
                continue;
            }
            self.points[case].is_reported = true;
            for (kind, campaign) in [policy.cull, policy.vaccinate].into_iter().enumerate() {
                let Some(Campaign { radius, coverage, delay, .. }) = campaign else { continue };
                for (other, point) in self.points.iter_mut().enumerate() {
                    let in_ring = radius.is_some_and(|radius| distances[other] <= radius);
                    if (kind == 0 && other == case) || (in_ring && self.random.uniform() < coverage)
                    {
                        point.orders[kind].get_or_insert(self.step + delay);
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
        let World { model, policy, strengths, susceptibility, transmission, .. } = self.world;
        let ban = if self.points.iter().any(|point| point.is_reported) { policy.ban } else { 1.0 };
        // Under a hazard, the rates add up. Otherwise the chances of escape multiply.
        let mut rates: Vec<f64> = susceptibility.iter().map(|b| model.background * b).collect();
        let mut escapes = vec![1.0; rates.len()];
        for (source, strengths) in self.points.iter().zip(strengths) {
            if let (State::Infectious(_), Some(onset)) = (source.state, source.onset) {
                let quarantine = if source.is_reported { policy.quarantine } else { 1.0 };
                let factor = ban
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
                    if self.random.uniform() >= escapes[point] * (-rates[point]).exp() =>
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
