//! The points that are no known case, as one source sees them.
//!
//! Which of them are open changes only with spells, culls and doses. The steps between two changes
//! are an *epoch*. A source's *profile* has the moments of its pairs with the open points in each
//! epoch, for each vector of the basis of susceptibilities. No parameter bears on it.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::data::Data;
use crate::Result;
use crate::fit::basis::distances::{Coordinate, End, KernelBasis, Moments, TERMS, add};
use crate::fit::basis::weights::WeightBasis;
use crate::simd::{by_lane, vectorized};
use crate::space::Place;

/// The most bytes of profiles that are kept. Further ones are summed again each time.
const MOST_KEPT: usize = 1 << 30;
/// Pairs are located in batches that fit the cache.
const BATCH: usize = 512;

/// The points that open or close at the start of an epoch.
#[derive(Default)]
struct Epoch {
    steps: Range<i32>,
    points: Vec<u32>,
    places: Vec<Place>,
    /// Each point's weight in each vector of the basis. It is negative if the point closes.
    weights: Vec<f64>,
}

/// A profile that is kept. Reading it is much of a sweep's time, so it is in single precision. That
/// is off by a few parts in 10⁸ of each sum, which is far below a tolerance that sampling could show.
struct Profile {
    /// The first piece that has any pair. Each row begins with it.
    first: usize,
    rows: Vec<[f32; TERMS]>,
}

pub(crate) struct Targets {
    pub(crate) basis: KernelBasis,
    /// The number of vectors in the basis of susceptibilities.
    pub(crate) rank: usize,
    epochs: Vec<Epoch>,
    /// The profile of each point, once it has been needed. It is empty if none is needed twice.
    profiles: Vec<OnceLock<Profile>>,
    kept_bytes: AtomicUsize,
}

impl Targets {
    pub(crate) fn new(data: &Data, basis: KernelBasis, susceptibility: &WeightBasis) -> Self {
        let mut epochs: Vec<Epoch> = (0..data.steps()).map(|_| Epoch::default()).collect();
        // With clusters, the tables take these points from a tree.
        for point in data.others().filter(|_| basis.far().is_none()) {
            for [first, last] in data.open_spells(point, data.since..=data.now) {
                for (step, sign) in [(first, 1.0), (last + 1, -1.0)]
                    .into_iter()
                    .filter(|(step, _)| *step <= data.horizon)
                {
                    let epoch = &mut epochs[data.slot(step)];
                    epoch.points.push(point);
                    epoch.places.push(data.places[point as usize]);
                    epoch.weights.extend(
                        susceptibility
                            .vectors
                            .iter()
                            .map(|classes| sign * data.susceptibility.at(point, classes)),
                    );
                }
            }
        }
        let mut end = data.horizon + 1;
        for (slot, epoch) in
            epochs.iter_mut().enumerate().rev().filter(|(_, epoch)| !epoch.points.is_empty())
        {
            epoch.steps = data.since + 1 + slot as i32..end;
            end = epoch.steps.start;
        }
        epochs.retain(|epoch| !epoch.points.is_empty());
        let profiles = (0..if data.sweeps_all_pairs() { data.index.len() } else { 0 })
            .map(|_| OnceLock::new())
            .collect();
        Self {
            basis,
            rank: susceptibility.len(),
            epochs,
            profiles,
            kept_bytes: AtomicUsize::new(0),
        }
    }

    /// The number of moments for one epoch. Those of one vector of the basis stand together.
    pub(crate) fn width(&self) -> usize {
        self.rank * self.basis.len()
    }

    /// Visits each epoch that overlaps some `steps`. `visit` gets the steps that they share, the number
    /// of a vector of the basis, and the moments of a `source` for it from some piece on.
    pub(crate) fn visit(
        &self,
        data: &Data,
        source: u32,
        steps: Range<i32>,
        mut visit: impl FnMut(Range<i32>, usize, (usize, &[Moments])),
    ) -> Result<()> {
        let first = self.epochs.partition_point(|epoch| epoch.steps.end <= steps.start);
        let epochs = self
            .epochs
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|(_, epoch)| epoch.steps.start < steps.end);
        let shared =
            |epoch: &Epoch| epoch.steps.start.max(steps.start)..epoch.steps.end.min(steps.end);
        let rows = epochs.flat_map(|(at, epoch)| {
            (0..self.rank).map(move |vector| (shared(epoch), vector, at * self.rank + vector))
        });
        if steps.is_empty() {
            return Ok(());
        }
        let Some(kept) = self.profiles.get(source as usize) else {
            let (all, pieces) = (self.sum(data, source)?, self.basis.len());
            rows.for_each(|(shared, vector, row)| {
                visit(shared, vector, (0, &all[row * pieces..][..pieces]))
            });
            return Ok(());
        };
        let mut passing = None;
        let profile = match kept.get() {
            Some(profile) => profile,
            None => {
                let profile = self.compact(&self.sum(data, source)?);
                let has_room =
                    self.kept_bytes.fetch_add(size_of_val(&*profile.rows), Relaxed) < MOST_KEPT;
                if has_room { kept.get_or_init(|| profile) } else { &*passing.insert(profile) }
            }
        };
        let mut moments = vec![[0.0; TERMS]; self.basis.len() - profile.first];
        vectorized!(data.index.vectors, |_simd| {
            for (shared, vector, row) in rows {
                let stored = &profile.rows[row * moments.len()..];
                for (own, stored) in moments.iter_mut().zip(stored) {
                    *own = by_lane(|k| stored[k].into());
                }
                visit(shared, vector, (profile.first, &moments));
            }
        });
        Ok(())
    }

    fn compact(&self, all: &[Moments]) -> Profile {
        let rows = || all.chunks(self.basis.len());
        let first = rows()
            .filter_map(|row| row.iter().position(|moments| moments[0] != 0.0))
            .min()
            .unwrap_or(0);
        // Higher powers of an exact kernel's value have no use, and may not fit.
        let narrowed = |moments: &Moments| moments.map(|x| x.clamp(-1e38, 1e38) as f32);
        Profile { first, rows: rows().flat_map(|row| &row[first..]).map(narrowed).collect() }
    }

    fn sum(&self, data: &Data, source: u32) -> Result<Vec<Moments>> {
        let (mut profile, mut open) = (
            Vec::with_capacity(self.width() * self.epochs.len()),
            vec![[0.0; TERMS]; self.width()],
        );
        let (from, mut coordinates) =
            ((&data.places[source as usize], End::Source), Vec::with_capacity(BATCH));
        let is_listed = !data.events.get(&source).is_some_and(|events| events.is_case());
        for epoch in &self.epochs {
            let own =
                is_listed.then(|| epoch.points.iter().position(|point| *point == source)).flatten();
            let (count, own) = (epoch.points.len(), own.unwrap_or(epoch.points.len()));
            for Range { start, end } in [0..own, own + 1..count] {
                for batch in (start..end).step_by(BATCH).map(|first| first..end.min(first + BATCH))
                {
                    self.basis.locate(
                        data.index.space(),
                        from,
                        epoch.places[batch.clone()].iter(),
                        &mut coordinates,
                    )?;
                    deposit(
                        &mut open,
                        &coordinates,
                        &epoch.weights[batch.start * self.rank..batch.end * self.rank],
                    );
                }
            }
            profile.extend_from_slice(&open);
        }
        Ok(profile)
    }
}

/// Adds some pairs to the `rows` of moments. Each pair has one of the `weights` for each row.
pub(crate) fn deposit(rows: &mut [Moments], pairs: &[Coordinate], weights: &[f64]) {
    let Some(rank) = weights.len().checked_div(pairs.len()) else { return };
    if rank == 1 {
        return pairs
            .iter()
            .zip(weights)
            .for_each(|(pair, weight)| add(&mut rows[pair.piece], *weight, &pair.powers()));
    }
    let pieces = rows.len() / rank;
    for (pair, weights) in pairs.iter().zip(weights.chunks_exact(rank)) {
        let powers = pair.powers();
        weights
            .iter()
            .enumerate()
            .for_each(|(row, weight)| add(&mut rows[row * pieces + pair.piece], *weight, &powers));
    }
}
