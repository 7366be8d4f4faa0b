//! `nearish graph spatial`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use nearish::graph::{solve_for_degree, solve_for_degrees};
use nearish::{Kernel, Method, Points};
use nearish_io::{Error, Ids, Options, Result, grouped};

use super::from_fit::GraphFitSource;
use super::generator::{Generator, GraphOptions};
use super::outputs::OutputOptions;
use super::spatial_graph::{Degree, SpatialGraph};
use crate::ensure;
use crate::inputs::{weighted, with_coincident_points, with_point_name};
use crate::options::{
    CountOptions, KERNEL, KernelOptions, METHODS, Number, POINTS, ReadOptions, RunOptions,
    whole_counts,
};
use crate::session::{Phase, Session};

/// Links the points of one set to each other, or to those of a second set.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  nearish graph spatial france --total 2000 --kernel '0.4*exp(-d/15)' -o waxman.csv\n  \
        nearish graph spatial uniform --total 1000000 --kernel 'step(c)' -k 10 -o geometric.npy"
)]
pub struct SpatialOptions {
    #[arg(help = POINTS, required_unless_present = "fit")]
    points: Option<PathBuf>,
    #[arg(long, value_name = "K", allow_hyphen_values = true, help = KERNEL, required_unless_present = "fit")]
    kernel: Option<String>,
    /// Draw from the model that `fit graph` has put into this folder, at its best values. Any flag
    /// that is given wins
    #[arg(long, value_name = "FOLDER")]
    pub(super) fit: Option<PathBuf>,
    #[command(flatten)]
    model: KernelOptions,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
    /// Draw edges from POINTS to this second set, which is numbered from 0 too
    #[arg(long, value_name = "POINTS")]
    to: Option<PathBuf>,
    /// Draw the two directions of each pair independently
    #[arg(long)]
    directed: bool,
    /// Solve for the kernel's c, so that the expected mean degree, or out-degree, is this
    #[arg(short = 'k', long, allow_hyphen_values = true)]
    degree: Option<f64>,
    /// Solve for a weight at each node, so that its expected degree is this column or formula. It
    /// implies --odds
    #[arg(long, value_name = "COLUMN", conflicts_with_all = [
        "to", "degree", "in_degree", "out_degree", "hazard", "source_weight", "target_weight", "source_condition", "to_where"
    ])]
    degrees: Option<String>,
    /// Give each target exactly this many sources. They are drawn one after another, each in
    /// proportion to its probability. It may be a formula of columns
    #[arg(long, value_name = "K")]
    in_degree: Option<Number>,
    /// Give each source exactly this many targets, drawn as for --in-degree
    #[arg(long, value_name = "K")]
    out_degree: Option<Number>,
    #[command(flatten)]
    counting: CountOptions,
    /// Take as sources only the nodes at which this formula of columns is not 0, as in
    /// 'type == "E"'. All nodes keep their numbers
    #[arg(long = "where", value_name = "FORMULA")]
    source_condition: Option<String>,
    /// The same for the targets
    #[arg(long, value_name = "FORMULA")]
    to_where: Option<String>,
    #[command(flatten)]
    outputs: OutputOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    run: RunOptions,
}

/// The sources or the targets, with what the options say of each.
struct Side {
    points: Arc<Points>,
    weights: Option<Vec<f64>>,
    /// It is 0 for a node that is left out.
    condition: Option<Vec<f64>>,
    counts: Option<Vec<f64>>,
    /// The ids of the sources, or of a second set.
    ids: Option<Ids>,
}

impl Side {
    fn new(
        points: Arc<Points>,
        [weights, condition, counts]: [Option<Vec<f64>>; 3],
        ids: Option<Ids>,
    ) -> Self {
        Self { points, weights, condition, counts, ids }
    }

    fn is_chosen(&self, node: usize) -> bool {
        self.condition.as_ref().is_none_or(|all| all[node] != 0.0)
    }

    fn chosen(&self) -> usize {
        (0..self.points.len()).filter(|node| self.is_chosen(*node)).count()
    }

    /// Some `values`, which are by default all the `same`, with 0 for each node that is left out.
    fn masked(&self, values: Option<Vec<f64>>, same: f64) -> Option<Vec<f64>> {
        if self.condition.is_none() {
            return values;
        }
        let value = |node: usize| {
            if self.is_chosen(node) { values.as_ref().map_or(same, |all| all[node]) } else { 0.0 }
        };
        Some((0..self.points.len()).map(value).collect())
    }

    fn into_points(mut self) -> Result<(Arc<Points>, Option<Ids>)> {
        let weights = self.weights.take();
        let weights = self.masked(weights, 1.0);
        Ok((weighted(self.points, weights)?, self.ids))
    }
}

impl SpatialOptions {
    fn degree(&self) -> Result<Degree> {
        let given = [self.degree.is_some(), self.in_degree.is_some(), self.out_degree.is_some()];
        let message = "-k, --in-degree and --out-degree contradict each other; give one of them";
        ensure(given.into_iter().filter(|is_given| *is_given).count() < 2, message)?;
        let fixed = self.in_degree.as_ref().or(self.out_degree.as_ref());
        Ok(match self.counting.of(fixed.map(Number::or_any))? {
            Some(count) if self.in_degree.is_some() => Degree::In(count),
            Some(count) => Degree::Out(count),
            None => self.degree.map_or(Degree::Free, Degree::Mean),
        })
    }

    /// Reads the sources and the targets, and gives them any weights that follow from degrees.
    fn sides(
        &self,
        kernel: &Kernel,
        fit: Option<&GraphFitSource>,
        read: &Options,
        session: &mut Session,
    ) -> Result<[Side; 2]> {
        let of_targets = [
            ("target_weight", self.model.target_weight.as_ref()),
            ("to_where", self.to_where.as_ref()),
            ("in_degree", self.in_degree.as_ref().and_then(Number::formula)),
        ];
        let in_first = of_targets.map(|(key, text)| (key, text.filter(|_| self.to.is_none())));
        let asked = [
            ("source_weight", self.model.source_weight.as_ref()),
            ("where", self.source_condition.as_ref()),
            ("out_degree", self.out_degree.as_ref().and_then(Number::formula)),
            in_first[0],
            in_first[1],
            in_first[2],
            ("degrees", self.degrees.as_ref()),
        ];
        let mut first =
            session.points(self.points.as_deref().unwrap_or(Path::new("")), read, asked)?;
        let [
            mut source_weights,
            condition,
            out_degrees,
            mut target_weights,
            to_condition,
            in_degrees,
            degrees,
        ] = std::mem::take(&mut first.weights);
        let mut solved = fit
            .map(|fit| fit.weights(&first, [first.checksums[0], first.checksums[3]], read))
            .transpose()?
            .flatten();
        if let Some(degrees) = degrees.as_deref() {
            let index = session.timed(Phase::Build, || nearish::Index::new(&first.points))?;
            let solve =
                || solve_for_degrees(&index, kernel, degrees, self.directed.then_some(degrees));
            solved = Some(
                session
                    .timed(Phase::Sum, solve)
                    .map_err(|error| with_point_name(error, first.ids.as_ref()))?,
            );
        }
        if let Some([of_sources, of_targets]) = solved {
            source_weights.get_or_insert(of_sources);
            target_weights.get_or_insert(of_targets);
        }
        let targets = match &self.to {
            Some(path) => {
                let second = session
                    .point_set("to", path, read, of_targets, |all| first.load_second(path, all))?;
                Side::new(second.points, second.weights, second.ids)
            }
            None => {
                Side::new(first.points.clone(), [target_weights, to_condition, in_degrees], None)
            }
        };
        Ok([Side::new(first.points, [source_weights, condition, out_degrees], first.ids), targets])
    }

    /// The fixed degree of each node, unless it is the same for all.
    fn counts(&self, [sources, targets]: &mut [Side; 2]) -> Result<Option<Vec<u32>>> {
        let (flag, number, values, side) = match (&self.in_degree, &self.out_degree) {
            (Some(number), _) => ("--in-degree", number, targets.counts.take(), &*targets),
            (_, Some(number)) => ("--out-degree", number, sources.counts.take(), &*sources),
            _ => return Ok(None),
        };
        let ids = if self.to.is_some() { &side.ids } else { &sources.ids };
        side.masked(values, number.or_any().into())
            .map(|all| whole_counts(flag, &all, ids.as_ref()))
            .transpose()
    }

    /// Whether edges have directions. They must have if the sources are not the targets.
    fn is_directed(&self, [sources, targets]: &[Side; 2], session: &Session) -> Result<bool> {
        for (flag, side) in [("--where", sources), ("--to-where", targets)] {
            if side.condition.is_some() && side.chosen() == 0 {
                return Err(Error::usage(format!("{flag} chooses no node"))
                    .hint("its formula must be above 0 at some"));
            }
        }
        let is_implied = self.to.is_some() || self.in_degree.is_some() || self.out_degree.is_some();
        let differs = |node: usize| sources.is_chosen(node) != targets.is_chosen(node);
        let must_be = !self.directed && !is_implied && (0..sources.points.len()).any(differs);
        if must_be {
            session.observer.note("the sources are not the targets, so the graph is directed. For an undirected one, give --where and --to-where the same formula");
        }
        Ok(self.directed || must_be)
    }

    fn set_up(&self, fit: Option<&GraphFitSource>, session: &mut Session) -> Result<SpatialGraph> {
        session.parameters = self.model.parameters.given(None)?;
        let formula = self.kernel.as_deref().unwrap_or_default();
        let kernel = session.kernel(formula, self.model.hazard, self.model.odds)?;
        let kernel = if self.degrees.is_some() { kernel.odds(true) } else { kernel };
        let degree = self.degree()?;
        let read = session.guarded(&self.read.for_reader()?);
        session.parameters.check_unknown(&kernel, "-k", self.degree.is_some())?;

        let mut sides = self.sides(&kernel, fit, &read, session)?;
        session.warn_of_unused_parameters();
        let (directed, counts) = (self.is_directed(&sides, session)?, self.counts(&mut sides)?);
        let chosen = sides[0].chosen();
        let [sources, targets] = sides;
        let (targets, target_ids) = targets.into_points()?;
        let (sources, source_ids) = sources.into_points()?;
        let indexed = if let Degree::In(_) = degree { &sources } else { &targets };
        let mut graph = SpatialGraph {
            index: session.index(indexed, self.method)?,
            sources,
            targets,
            source_ids,
            target_ids,
            has_two_sets: self.to.is_some(),
            directed,
            has_repeats: self.counting.replace,
            degree,
            counts,
            kernel,
            seed: session.seed(),
        };
        if let (Degree::Mean(k), None) = (degree, graph.kernel.c()) {
            graph.kernel = session.timed(Phase::Sum, || solved_kernel(&graph, k, chosen))?;
        }
        session.warn_of_kernel(&graph.index, &graph.kernel);
        graph.warnings(self.counting.relative).for_each(|text| session.observer.warn(&text));
        Ok(graph)
    }
}

/// The kernel of a `graph`, with the `c` that gives so many `chosen` sources the mean degree `k`.
fn solved_kernel(graph: &SpatialGraph, k: f64, chosen: usize) -> Result<Kernel> {
    let all = graph.sources.len();
    let mean = if chosen < all { k * chosen as f64 / all as f64 } else { k };
    let ids = if graph.has_two_sets { &graph.target_ids } else { &graph.source_ids };
    solve_for_degree(&graph.index, graph.pairs()?, &graph.kernel, mean).map_err(|mut error| {
        if let nearish::Error::Parameter { name: "degree", problem, .. } = &mut error
            && chosen < all
        {
            *problem += &format!(
                "\nhint: these means are over all {} nodes, of which --where chooses {}",
                grouped(all),
                grouped(chosen)
            );
        }
        with_coincident_points(error, &graph.index, &graph.kernel, ids.as_ref()).into()
    })
}

impl GraphOptions for SpatialOptions {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn outputs(&self) -> (&OutputOptions, Option<&Path>) {
        (&self.outputs, None)
    }

    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>> {
        Ok(Box::new(match GraphFitSource::open(self, session)? {
            Some((fit, merged)) => merged.set_up(Some(&fit), session)?,
            None => self.set_up(None, session)?,
        }))
    }
}
