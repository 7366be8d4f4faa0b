//! The likelihood of a [`Scene`] as the manual words it: every pair in every step.

use super::scene::{Scene, herd, holds, is_duck};
use crate::Parameters;
use crate::spread::Events;
use crate::spread::model::period_sampler::PeriodSampler;

/// A kernel, of the parameters, the distance in units, and the offset along x in units.
pub(super) type PlainKernel = fn(&Parameters, f64, f64) -> f64;

/// The log-likelihood of the `events` of all points in the steps from 1 to `now`. An onset or a
/// recovery that is missing has not happened. Reports count if `has_detection`.
pub(super) fn log_likelihood(
    scene: &Scene,
    kernel: PlainKernel,
    parameters: &Parameters,
    events: &[Events],
    has_detection: bool,
) -> f64 {
    let (now, value) = (scene.model.steps.unwrap() as i32, |name| parameters.get(name).unwrap());
    let by = |event: Option<i32>, step: i32| event.is_some_and(|own| own <= step);
    let has_ended = |at: usize, step| by(events[at].recovered, step) || by(events[at].culled, step);
    let guard = |at: usize, step| if by(events[at].reported, step) { value("guard") } else { 1.0 };
    let mut sum = 0.0;
    for (step, to) in (1..=now).flat_map(|step| (0..events.len()).map(move |to| (step, to))) {
        let own = events[to];
        if by(own.infected, step - 1)
            || by(own.culled, step)
            || by(own.vaccinated, step)
            || !holds(to, step)
        {
            sum += if own.infected == Some(step) { f64::NEG_INFINITY } else { 0.0 };
            continue;
        }
        let mut hazard =
            value("spark") * if step < 9 { 2.0 } else { 1.0 } * f64::from(herd(to) > 5.0);
        for from in (0..events.len())
            .filter(|at| by(events[*at].onset, step) && !has_ended(*at, step) && holds(*at, step))
        {
            let age = f64::from(step - events[from].onset.unwrap());
            let [a, b] = [from, to].map(|at| scene.points.point(at));
            hazard += kernel(
                parameters,
                crate::testing::distance(scene.points.space(), a, b) / scene.unit,
                (b[0] - a[0]) / scene.unit,
            ) * herd(from).powf(value("q"))
                * if is_duck(to) { value("ducks") } else { 1.0 }
                * herd(to).powf(value("q") / 2.0)
                * ((age + 1.0) / value("rise")).min(1.0)
                * (1.0 + 0.3 * f64::from(step).sin())
                * guard(from, step);
        }
        let risk = |[from, target]: [u32; 2]| {
            let from = from as usize;
            let is_infected = by(events[from].infected, step - 1)
                && !has_ended(from, step)
                && (holds(from, step) || holds(from, step - 1));
            if target as usize == to && is_infected {
                value("risk") * guard(from, step)
            } else {
                0.0
            }
        };
        hazard -= scene
            .shipments
            .iter()
            .filter(|(_, own)| *own == step)
            .map(|(ends, _)| (-risk(*ends)).ln_1p())
            .sum::<f64>();
        hazard += scene
            .contacts
            .iter()
            .filter(|(ends, _)| ends[1] as usize == to)
            .map(|(ends, rate)| rate * risk(*ends))
            .sum::<f64>();
        sum += if own.infected == Some(step) { (-(-hazard).exp_m1()).ln() } else { -hazard };
    }
    sum + periods(parameters, events, now, has_detection)
}

thread_local! {
    static SAMPLERS: std::cell::RefCell<Option<(Parameters, [PeriodSampler; 3])>> = const { std::cell::RefCell::new(None) };
}

fn periods(parameters: &Parameters, events: &[Events], now: i32, has_detection: bool) -> f64 {
    SAMPLERS.with_borrow_mut(|kept| {
        kept.take_if(|(own, _)| own != parameters);
        let (_, [latent, infectious, detection]) = kept.get_or_insert_with(|| {
            let sampler = |(text, least): (&str, u32)| {
                PeriodSampler::new(&text.parse().unwrap(), "", least, true, parameters).unwrap()
            };
            (
                parameters.clone(),
                [("gamma(2, 1)", 0), ("gamma(days, 2)", 1), ("gamma(4, 2)", 0)].map(sampler),
            )
        });
        let mut sum = 0.0;
        for own in events.iter().filter(|own| own.is_case()) {
            let last = own.culled.unwrap_or(now);
            let seen = |event: Option<i32>| event.filter(|step| *step <= last);
            let term = |period: &PeriodSampler, start: i32, end: Option<i32>| match seen(end) {
                Some(end) => period.ln_chance(end - start),
                None => period.ln_chance_beyond(last - start),
            };
            // A first case is given as it stands at step 0.
            let start = own.infected.unwrap() + 1;
            sum += term(latent, start, own.onset) - latent.ln_chance_beyond(-start);
            let Some(onset) = seen(own.onset) else { continue };
            sum += term(infectious, onset, own.recovered);
            sum += if has_detection { term(detection, onset, own.reported) } else { 0.0 };
            if last < now && seen(own.recovered).is_none() && seen(own.reported).is_none() {
                sum += if own.reported.is_some() { 0.7f64.ln() } else { 0.3f64.ln() };
            }
        }
        sum
    })
}
