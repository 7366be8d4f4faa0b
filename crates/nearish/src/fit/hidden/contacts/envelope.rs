//! The chances π of possible contacts, and draws by them.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::too_few_contacts;
use crate::Result;
use crate::engine::{DrawRequest, Engine, MOST_TRIALS, Scratch, Source};
use crate::fit::outbreak::data::Data;
use crate::fit::outbreak::rates::Rates;
use crate::kernel::{Link, Table};
use crate::random::{Key, Purpose, Stream};
use crate::sort::sort_by_number;
use crate::space::Bounds;

use super::likelihood::Kernel;

/// The steps whose contacts are drawn together.
const BLOCK: usize = MOST_TRIALS as usize;
/// A boost gives a known case as many possible sources as this hazard would.
const SOURCES: f64 = 0.5;
const HIGHEST_BOOST: f64 = 1e25;
/// The share with which each sweep of the warm-up counts in a boost.
const LEARNING: f64 = 0.1;

/// The factor on the π of a known case as a target, and the steps in which it applies.
#[derive(Clone)]
pub(super) struct Boost {
    factor: f64,
    /// The mean step of its infection, and the mean distance from that.
    middle: f64,
    spread: f64,
}

impl Boost {
    /// For a case that is infected in this `step`, with this `hazard`.
    pub(super) fn new(step: i32, hazard: f64) -> Self {
        let factor = if hazard > 0.0 { SOURCES / hazard } else { 1.0 };
        Self { factor: factor.clamp(1.0, HIGHEST_BOOST), middle: step.into(), spread: 1.0 }
    }

    pub(super) fn learn(&mut self, data: &Data, step: i32, hazard: f64) {
        if !data.covers(step) {
            return;
        }
        let sources = hazard * self.factor;
        let change = if hazard > 0.0 { libm::pow(SOURCES / sources, LEARNING) } else { 4.0 };
        self.factor = (self.factor * change).clamp(1.0, HIGHEST_BOOST);
        self.spread += LEARNING * ((f64::from(step) - self.middle).abs() - self.spread);
        self.middle += if hazard > 0.0 { LEARNING } else { 1.0 } * (f64::from(step) - self.middle);
    }

    fn steps(&self) -> RangeInclusive<i32> {
        // A case that finds a contact outside these steps stays there for long, the more so the higher its boost.
        let reach = 1.0 + self.spread * (2.0 + 0.4 * libm::log(self.factor)).min(6.0);
        (self.middle - reach).ceil() as i32..=(self.middle + reach).floor() as i32
    }
}

/// A possible contact, before anything is known of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Drawn {
    /// The number of its source in a list.
    pub(super) source: u32,
    pub(super) step: i32,
    pub(super) target: u32,
}

/// π is the lesser of 1 and the product of a source's weight, a target's weight, any boost and a kernel.
pub(super) struct Envelope {
    pub(super) kernel: Kernel,
    table: Arc<Table>,
    sources: Vec<f64>,
    targets: Vec<f64>,
    /// For each known case, the steps of its boost and the factor. A small boost is left out.
    boosts: Vec<Option<(RangeInclusive<i32>, f64)>>,
    /// All points, and those that have a boost in each block of steps.
    all: Box<dyn Engine>,
    boosted: Vec<Option<Box<dyn Engine>>>,
}

impl Envelope {
    pub(super) fn new(data: &Data, rates: &Rates, boosts: &[Boost]) -> Result<Self> {
        let (index, points) = (data.index, 0..data.index.len() as u32);
        let highest = data.oversampling * rates.factors.iter().copied().fold(0.0, f64::max);
        let sources = points
            .clone()
            .map(|point| highest * data.infectivity.at(point, &rates.infectivity))
            .collect();
        let targets: Vec<f64> =
            points.map(|point| data.susceptibility.at(point, &rates.susceptibility)).collect();
        let boosts: Vec<_> = boosts
            .iter()
            .map(|boost| (boost.factor > 1.5).then(|| (boost.steps(), boost.factor)))
            .collect();
        let (mut weights, mut positions) =
            (vec![0.0; index.len()], vec![Vec::new(); data.steps().div_ceil(BLOCK)]);
        for (case, boost) in data.cases.iter().zip(&boosts) {
            let (Some((steps, factor)), position) = (boost, index.position_or_none(case.point))
            else {
                continue;
            };
            weights[position as usize] = targets[case.point as usize] * factor;
            let steps = *steps.start()..steps.end() + 1;
            blocks(data, steps).for_each(|(block, _)| positions[block].push(position));
        }
        let boosted = |positions: &Vec<u32>| match positions.is_empty() {
            true => Ok(None),
            false => Ok(index.engine.subset(positions)?.and_then(|some| some.reweighted(&weights))),
        };
        Ok(Self {
            kernel: Kernel::new(data, rates)?,
            table: index
                .table(&rates.bound_kernel(data)?.linked(Link::Capped, true), Bounds::EMPTY)?,
            all: index.engine.reweighted(&targets).ok_or_else(too_few_contacts)?,
            boosted: positions.iter().map(boosted).collect::<Result<_>>()?,
            sources,
            targets,
            boosts,
        })
    }

    /// Any boost in a `step` of the point at this `place` among the cases.
    #[inline]
    pub(super) fn boost(&self, place: u32, step: i32) -> Option<f64> {
        let (steps, factor) = self.boosts.get(place as usize)?.as_ref()?;
        steps.contains(&step).then_some(*factor)
    }

    /// The product of the weights of a source and a target.
    #[inline]
    pub(super) fn weight(&self, [source, target]: [u32; 2]) -> f64 {
        self.sources[source as usize] * self.targets[target as usize]
    }

    /// Draws the possible contacts of some `sources`, each of which is a point with its steps. `case_of` has each
    /// point's place among the cases.
    pub(super) fn draw(
        &self,
        (data, case_of): (&Data, &[u32]),
        sources: &[(u32, Range<i32>)],
        scratch: &mut Scratch,
        random: &mut Stream,
    ) -> Result<Vec<Drawn>> {
        let mut parts = Vec::new();
        for ((_, steps), number) in sources.iter().zip(0u32..) {
            parts.extend(blocks(data, steps.clone()).map(|(block, steps)| (block, number, steps)));
        }
        sort_by_number(&mut parts, |(block, ..)| *block as u32);
        let mut all = Vec::new();
        for parts in parts.chunk_by(|a, b| a.0 == b.0).flat_map(|parts| parts.chunks(1 << 12)) {
            let source = |(_, number, steps): &(usize, u32, Range<i32>)| {
                let point = sources[*number as usize].0 as usize;
                Source {
                    trials: steps.len() as u32,
                    ..Source::new(data.places[point], self.sources[point])
                }
            };
            let (from, boosted) =
                (Vec::from_iter(parts.iter().map(source)), self.boosted[parts[0].0].as_deref());
            for (engine, is_boosted) in
                [(&*self.all, false)].into_iter().chain(boosted.map(|own| (own, true)))
            {
                let key = Key::new(random.bits(), Purpose::Fit);
                engine.draw(&DrawRequest::new(&self.table), &from, key, scratch, &mut |hits| {
                    for hit in hits {
                        let (_, source, Range { start, .. }) = parts[hit.source()];
                        let (step, target) = (start + hit.trial() as i32, hit.target());
                        let target = if is_boosted { data.index.id(target) } else { target };
                        if self.boost(case_of[target as usize], step).is_some() == is_boosted {
                            all.push(Drawn { source, step, target });
                        }
                    }
                    Ok(())
                })?;
            }
        }
        Ok(all)
    }
}

/// The number of each block that overlaps some `steps` up to the horizon, and the steps that they share.
fn blocks(data: &Data, steps: Range<i32>) -> impl Iterator<Item = (usize, Range<i32>)> {
    let origin = data.since + 1;
    let [first, end] = [steps.start, steps.end]
        .map(|step| (step.clamp(origin, data.horizon + 1) - origin) as usize);
    (first / BLOCK..end.div_ceil(BLOCK)).filter(move |_| first < end).map(move |block| {
        let [first, end] = [first.max(block * BLOCK), end.min((block + 1) * BLOCK)];
        (block, origin + first as i32..origin + end as i32)
    })
}
