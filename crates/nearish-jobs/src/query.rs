//! `nearish query`

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgGroup, Args};
use nearish::internal::{Cap, Key, cap_warning, stray_warning};
use nearish::{Method, Points, Work};
use nearish_io::write::{Format, NeighborFile};
use nearish_io::{Error, Ids, Options, Result, grouped};
use serde_json::json;

use crate::ensure;
use crate::inputs::{weighted, with_node_name};
use crate::options::{
    CountOptions, KERNEL, KernelOptions, METHODS, Number, Numbers, POINTS, ReadOptions, RunOptions,
    count, counts, whole_counts,
};
use crate::point_set::PointSet;
use crate::session::{Job, Phase, Session};

/// Draws the neighbors of some points.
#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish query france --kernel '0.01*exp(-d/2)' --at 2.35,48.86 --distances",
    group = ArgGroup::new("queries").required(true),
)]
pub struct QueryOptions {
    #[arg(help = POINTS)]
    points: PathBuf,
    /// Query at these coordinates: x,y[,z] or lon,lat or r,phi. It may be repeated
    #[arg(long, group = "queries", value_name = "A,B[,C]", allow_hyphen_values = true)]
    at: Vec<Numbers>,
    /// Query at each point of this file
    #[arg(long, group = "queries", value_name = "FILE")]
    from: Option<PathBuf>,
    /// Query at this many distinct, random data points
    #[arg(long, group = "queries", value_name = "N", value_parser = count::<u32>)]
    sample: Option<u32>,
    #[arg(long, value_name = "K", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    #[command(flatten)]
    model: KernelOptions,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
    /// The number of independent draws for each query
    #[arg(long, value_name = "R", default_value = "1", value_parser = count::<u32>)]
    repeat: u32,
    /// Draw exactly this many neighbors, one after another, each in proportion to its probability.
    /// It may be a formula of the queries' columns
    #[arg(long, value_name = "K")]
    count: Option<Number>,
    #[command(flatten)]
    counting: CountOptions,
    /// Keep each query from returning or counting the point with its own row number
    #[arg(long, conflicts_with = "at")]
    exclude_self: bool,
    /// Add each neighbor's distance
    #[arg(long)]
    distances: bool,
    /// Draw nothing, and write each query's expected number of neighbors
    #[arg(long, conflicts_with_all = ["repeat", "distances", "count", "replace", "relative", "at_most"])]
    expected: bool,
    /// The largest relative error of an expected number [default: 0.001]
    #[arg(long, requires = "expected", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// csv or parquet [default: by the extension, or csv]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    run: RunOptions,
}

/// The points at which to query.
struct Queries {
    points: Arc<Points>,
    /// The number that the output gives each query, unless they count up from 0.
    labels: Option<Vec<u32>>,
    /// The number of neighbors of each, if a formula gives that.
    counts: Option<Vec<u32>>,
}

impl Job for QueryOptions {
    fn run_options(&self) -> RunOptions {
        self.run.clone()
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let KernelOptions { source_weight, target_weight, hazard, odds, parameters } = &self.model;
        let format =
            session.format(Format::NEIGHBORS, self.format.as_deref(), self.output.as_deref())?;
        session.parameters = parameters.given(None)?;
        let kernel = session.kernel(&self.kernel, *hazard, *odds)?;
        let read = self.read.for_reader()?;
        let count = self.counting.of(self.count.as_ref().map(Number::or_any))?;
        let count_formula = self.count.as_ref().and_then(Number::formula);
        ensure(self.repeat > 0, "--repeat must be at least 1")?;
        session.parameters.check_unknown(&kernel, "`graph spatial -k` or `spread --r0`", false)?;
        ensure(
            self.at.is_empty() || source_weight.is_none(),
            "--source-weight is a column, so it needs --from or --sample, not --at",
        )?;
        ensure(
            self.at.is_empty() || count_formula.is_none(),
            "--count must be a whole number with --at; a formula of columns needs --from or --sample",
        )?;

        let mut output = session.create(self.output.as_deref())?;
        let weights = [
            ("source_weight", source_weight.as_ref().filter(|_| self.sample.is_some())),
            ("target_weight", target_weight.as_ref()),
            ("count", count_formula.filter(|_| self.sample.is_some())),
        ];
        let data = session.points(&self.points, &read, weights)?;
        let queries = self.queries(&data, read, &mut session)?;
        session.warn_of_unused_parameters();
        let excluded = self.exclude_self.then(|| self.own_points(&queries, &data, &session));
        let [_, target_weights, _] = data.weights;
        let points = weighted(data.points, target_weights)?;
        let index = session.index(&points, self.method)?;
        let observer = session.observer;
        if let Some(text) = self.at.iter().find_map(|at| stray_warning(&index, "--at", &at.0)) {
            observer.warn(&text);
        }
        // The index has its own copy of the coordinates, so these are kept only for distances.
        let points = self.distances.then_some(points);

        let draws = queries.points.len() as u64 * u64::from(self.repeat);
        let file = NeighborFile {
            queries: &queries.points,
            labels: queries.labels.as_deref(),
            label_ids: data.ids.as_ref().filter(|_| self.sample.is_some()),
            repeat: self.repeat as usize,
            ids: data.ids.as_ref(),
            distances: points.as_deref(),
        };
        let batch =
            index.batch(file.queries, &kernel, if self.expected { 0 } else { session.seed() });
        let batch = excluded.as_deref().map_or(batch, |points| batch.excluding(points));
        let mut work = Work::default();
        let mut expected: Option<f64> = None;
        if self.expected {
            session.warn_of_lengths(&index, &kernel);
            let tolerance = self.tolerance.unwrap_or(1e-3);
            let sums = session.timed(Phase::Sum, || batch.expected(tolerance))?;
            session.write(output, |output| file.write_expected(output, format, &sums))?;
            expected = Some(sums.iter().sum());
        } else {
            session.warn_of_kernel(&index, &kernel);
            if count.is_some() && !self.counting.relative {
                cap_warning(&index, &kernel, file.queries, false, Cap::Count)
                    .inspect(|text| observer.warn(text));
            }
            let batch =
                count.map_or(batch, |count| batch.count(counts(count, queries.counts.as_deref())));
            let write = || file.write(&mut output, format, batch);
            work = session
                .timed(Phase::Sample, write)
                .map_err(|error| with_node_name(error, |query| file.name(query)))?;
            session.keep(output)?;
        }
        let counts = json!({
            "queries": draws,
            "neighbors": work.neighbors,
            "candidates": work.candidates,
            "cells": work.cells,
            "expected": expected,
        });
        let time = session.end(index.len(), &counts)?;
        let mean = expected.map(|sum| sum / draws.max(1) as f64);
        let [found, draws, among] = [work.neighbors, draws, index.len() as u64].map(grouped);
        Ok(match mean {
            Some(mean) => format!(
                "{draws} queries expect {mean:.3} neighbors on average among {among} points. That took {time}."
            ),
            None => {
                format!("Found {found} neighbors in {draws} draws from {among} points, in {time}.")
            }
        })
    }
}

impl QueryOptions {
    /// The queries of `--from`, `--sample` or `--at`, whichever was given.
    fn queries(&self, data: &PointSet<3>, read: Options, session: &mut Session) -> Result<Queries> {
        if let Some(path) = &self.from {
            let Options { columns, decimal, encoding, crs, skip_incomplete, scale, .. } = read;
            // A raster's coordinate system says nothing about a table of queries.
            let crs = crs.filter(|_| data.is_table);
            let read = Options {
                columns,
                decimal,
                encoding,
                crs,
                skip_incomplete,
                scale,
                ..Options::default()
            };
            let weights = [
                ("source_weight", self.model.source_weight.as_ref()),
                ("count", self.count.as_ref().and_then(Number::formula)),
            ];
            let set = session
                .point_set("from", path, &read, weights, |all| data.load_second(path, all))?;
            let labels = set.ids.as_ref().and_then(Ids::rows).map(Vec::from);
            let [weights, counts] = set.weights;
            let counts =
                counts.map(|all| whole_counts("--count", &all, set.ids.as_ref())).transpose()?;
            return Ok(Queries { points: weighted(set.points, weights)?, labels, counts });
        }
        if let Some(count) = self.sample {
            let numbers = choose(count, data.points.len(), session.seed())?;
            let rows = || numbers.iter().map(|&number| number as usize);
            let chosen = in_same_space(&data.points, rows().map(|row| data.points.point(row)))?;
            let weights = data.weights[0].as_ref().map(|all| rows().map(|row| all[row]).collect());
            let counts =
                data.weights[2].as_ref().map(|all| whole_counts("--count", all, data.ids.as_ref()));
            return Ok(Queries {
                counts: counts.transpose()?.map(|all| rows().map(|row| all[row]).collect()),
                points: weighted(chosen.into(), weights)?,
                labels: Some(numbers),
            });
        }
        Ok(Queries {
            points: at_coordinates(&self.at, &data.points)?.into(),
            labels: None,
            counts: None,
        })
    }

    /// The number of the point that has the row of each of some `queries`, or else `u32::MAX`.
    fn own_points(&self, queries: &Queries, data: &PointSet<3>, session: &Session) -> Vec<u32> {
        let len = queries.points.len();
        let mut points = queries.labels.clone().unwrap_or_else(|| (0..len as u32).collect());
        if let Some(rows) = data.ids.as_ref().and_then(Ids::rows).filter(|_| self.from.is_some()) {
            points.iter_mut().for_each(|row| {
                *row = rows.binary_search(row).map_or(u32::MAX, |point| point as u32)
            });
        }
        if self.from.is_some() && len != data.points.len() {
            session.observer.warn(&format!(
                "--exclude-self pairs each query with the point in its row, but there are {} queries and {} points",
                grouped(len),
                grouped(data.points.len())
            ));
        }
        points
    }
}

/// The given points, in the space of `model`.
fn in_same_space<'a>(
    model: &Points,
    points: impl Iterator<Item = &'a [f64]>,
) -> nearish::Result<Points> {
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

fn at_coordinates(all: &[Numbers], data: &Points) -> Result<Points> {
    for Numbers(point) in all {
        let wanted = data.dimension();
        ensure(
            point.len() == wanted,
            &format!("--at {point:?} needs {wanted} coordinates, like the points"),
        )?;
    }
    in_same_space(data, all.iter().map(|point| &point.0[..])).map_err(|error| match error {
        nearish::Error::Point { row, problem, .. } => {
            Error::usage(format!("--at {:?}: {problem}", all[row].0))
        }
        other => other.into(),
    })
}
