//! Neighborhoods, written as a table.

use std::path::{Path, PathBuf};

use nearish::internal::{Key, stray_warning};
use nearish::{Count, Points, Work};
use nearish_io::write::{Format, NeighborFile};
use nearish_io::{Dataset, Error, Ids, Options, Result, grouped};
use serde_json::json;

use crate::ensure;
use crate::inputs::{Sampling, asked_weights, load_beside, naming, reading, weighted};
use crate::session::{Phase, Session, Settings};

/// Where to query.
pub enum Queries {
    /// At these coordinates.
    At(Vec<Vec<f64>>),
    /// At each point of a file.
    From(PathBuf),
    /// At this many distinct data points, chosen at random.
    Sample(u32),
}

/// What is asked of each query.
#[derive(Clone, Copy)]
pub enum Answer {
    /// Its neighbors, perhaps in a fixed number.
    Neighbors(Option<Count>),
    /// Their expected number, to this tolerance.
    Expected(f64),
}

/// Draws the neighbors of some points.
pub struct QueryJob {
    /// The points among which to draw.
    pub points: PathBuf,
    /// How to read them.
    pub read: Options,
    /// Where to query.
    pub queries: Queries,
    /// The kernel and the weights.
    pub sampling: Sampling,
    /// What is asked.
    pub answer: Answer,
    /// The number of independent draws for each query.
    pub repeat: u32,
    /// Whether each neighbor's distance is written.
    pub distances: bool,
    /// The file to write, in place of standard output.
    pub output: Option<PathBuf>,
    /// Its format.
    pub format: Format,
}

/// What a [`QueryJob`] did.
pub struct Queried {
    /// The number of indexed points.
    pub points: usize,
    /// The number of neighborhoods.
    pub draws: u64,
    /// The work that they took.
    pub work: Work,
    /// The sum of the expected numbers of neighbors, if those were asked for.
    pub expected: Option<f64>,
}

impl QueryJob {
    /// Reads the points, draws, and writes.
    pub fn run(&self, settings: &Settings) -> Result<Queried> {
        ensure(self.repeat > 0, "--repeat must be at least 1")?;
        self.sampling.check_unknown("`graph spatial -k` or `spread --r0`", false)?;
        let mut inputs = vec![&*self.points];
        match &self.queries {
            Queries::At(_) => ensure(
                self.sampling.source_weight.is_none(),
                "--source-weight is a column, so it needs --from or --sample, not --at",
            )?,
            Queries::From(path) => inputs.push(path),
            Queries::Sample(_) => {}
        }
        Session::run(settings, &inputs, |session| self.within(session))
    }

    fn within(&self, mut session: Session) -> Result<Queried> {
        let Sampling { kernel, source_weight, target_weight, .. } = &self.sampling;
        let Session { seed, observer, .. } = session;
        let mut output = session.create(self.output.as_deref())?;
        let at_data_points = matches!(self.queries, Queries::Sample(_));
        let columns = [source_weight.as_ref().filter(|_| at_data_points), target_weight.as_ref()];
        let mut data = session.load(&self.points, &reading(&self.read, &columns, seed))?;
        let [source_weights, target_weights] =
            asked_weights(columns, std::mem::take(&mut data.weights));
        let (queries, labels) = match &self.queries {
            Queries::At(all) => (at_coordinates(all, &data.points)?, None),
            Queries::From(path) => self.read_queries(path, &data, &mut session)?,
            Queries::Sample(count) => {
                let numbers = choose(*count, data.points.len(), seed)?;
                let rows = || numbers.iter().map(|&number| number as usize);
                let chosen = like(&data.points, rows().map(|row| data.points.point(row)))?;
                let weights = source_weights.map(|all| rows().map(|row| all[row]).collect());
                (weighted(chosen, weights)?, Some(numbers))
            }
        };
        let points = weighted(data.points, target_weights)?;
        let index = session.index(&points, &self.sampling)?;
        if let Queries::At(all) = &self.queries {
            all.iter()
                .find_map(|at| stray_warning(&index, "--at", at))
                .inspect(|text| observer.warn(text));
        }
        let points = self.distances.then_some(points);

        let draws = queries.len() as u64 * u64::from(self.repeat);
        let file = NeighborFile {
            queries: &queries,
            labels: labels.as_deref(),
            label_ids: data.ids.as_ref().filter(|_| at_data_points),
            repeat: self.repeat as usize,
            ids: data.ids.as_ref(),
            distances: points.as_ref(),
        };
        let (mut work, mut expected) = (Work::default(), None);
        if let Answer::Expected(tolerance) = self.answer {
            let sums = session.timed(Phase::Sum, || index.expected(&queries, kernel, tolerance))?;
            session.write(output, |output| file.write_expected(output, self.format, &sums))?;
            expected = Some(sums.iter().sum());
        } else {
            session.warn_of_scan(&index, kernel);
            let batch = match (index.batch(&queries, kernel, seed), self.answer) {
                (batch, Answer::Neighbors(Some(count))) => batch.count(count),
                (batch, _) => batch,
            };
            observer.begin(Some(draws), "draws");
            let write =
                || file.write(&mut output, self.format, batch, &|done| observer.advance(done));
            work = session
                .timed(Phase::Sample, write)
                .map_err(|error| naming(error, |query| file.name(query)))?;
            session.keep(output)?;
        }
        let counts = json!({
            "queries": draws,
            "neighbors": work.neighbors,
            "candidates": work.candidates,
            "cells": work.cells,
            "expected": expected,
        });
        session.end(index.len(), &counts)?;
        Ok(Queried { points: index.len(), draws, work, expected })
    }

    /// The queries of a file, and their rows if some were left out.
    fn read_queries(
        &self,
        path: &Path,
        data: &Dataset,
        session: &mut Session,
    ) -> Result<(Points, Option<Vec<u32>>)> {
        let Options { columns, decimal, encoding, crs, skip_incomplete, .. } = self.read.clone();
        // A raster's coordinate system says nothing about a table of queries.
        let crs = crs.filter(|_| !data.columns.is_empty());
        let options =
            Options { columns, decimal, encoding, crs, skip_incomplete, ..Options::default() };
        let options = reading(&options, &[self.sampling.source_weight.as_ref()], session.seed);
        let mut queries = session.read(path, || load_beside(data, path, options))?;
        let rows = queries.ids.as_ref().and_then(Ids::rows).map(Vec::from);
        Ok((weighted(queries.points, queries.weights.pop())?, rows))
    }
}

/// The given points, in the space of `model`.
fn like<'a>(model: &Points, points: impl Iterator<Item = &'a [f64]>) -> nearish::Result<Points> {
    Points::from_flat(model.space().clone(), model.dimension(), points.flatten().copied().collect())
}

fn choose(count: u32, among: usize, seed: u64) -> Result<Vec<u32>> {
    if count as usize > among {
        let error =
            Error::usage(format!("--sample {count} is more than the {} points", grouped(among)));
        return Err(error.hint("--repeat makes more draws at each point"));
    }
    Ok(Key::choice(seed).stream().distinct(count, among as u32))
}

fn at_coordinates(all: &[Vec<f64>], data: &Points) -> Result<Points> {
    for point in all {
        let wanted = data.dimension();
        ensure(
            point.len() == wanted,
            &format!("--at {point:?} needs {wanted} coordinates, like the points"),
        )?;
    }
    like(data, all.iter().map(|point| &point[..])).map_err(|error| match error {
        nearish::Error::Point { row, problem, .. } => {
            Error::usage(format!("--at {:?}: {problem}", all[row]))
        }
        other => other.into(),
    })
}
