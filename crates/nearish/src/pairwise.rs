//! Pairwise probing: a coin toss for every point. It is the reference for the other engines.

use crate::engine::{DrawRequest, Engine, Hit, Scratch, Sink, Source, UndecidedPair};
use crate::parallel::tabulate;
use crate::random::Key;
use crate::space::{Bins, Place};
use crate::threads::checkpoint;
use crate::{Points, Result};

/// The number of pairs for each call of the kernel.
const BATCH: usize = 1024;

pub(crate) struct Pairwise {
    places: Vec<Place>,
    weights: Option<Vec<f64>>,
}

impl Pairwise {
    pub(crate) fn new(points: &Points) -> Self {
        Self {
            places: tabulate(points.len(), |id| points.place(id)),
            weights: points.weights().map(<[f64]>::to_vec),
        }
    }
}

impl Engine for Pairwise {
    fn bins(&self) -> Bins {
        Bins::Squared { unit: 1.0 }
    }

    fn entry(&self, position: usize) -> (Place, u32) {
        (self.places[position], position as u32)
    }

    fn weight(&self, position: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[position])
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.places) + self.weights.as_deref().map_or(0, size_of_val)
    }

    fn draw(
        &self,
        request: &DrawRequest,
        sources: &[Source],
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        let found = &mut scratch.found;
        let weights = self.weights.as_deref().filter(|_| request.weighted);
        let mut stream = key.stream();
        for (number, source) in sources.iter().enumerate() {
            for id in (request.first(source)..self.places.len() as u32)
                .filter(|&id| request.wants(source, id))
            {
                let places = [&source.place, &self.places[id as usize]];
                let weight = source.weight * weights.map_or(1.0, |weights| weights[id as usize]);
                for trial in 0..source.trials as u16 {
                    let hit = Hit::new(number, trial.into(), id);
                    let uniform = stream.uniform();
                    found.defer(
                        request.table,
                        places,
                        UndecidedPair { hit, weight, bound: 1.0, uniform },
                    );
                }
                found.work.candidates += 1;
                if found.undecided_count() >= BATCH {
                    checkpoint()?;
                    found.decide_exactly(request.table)?;
                }
            }
            found.deliver(request.table, sink)?;
        }
        Ok(())
    }
}
