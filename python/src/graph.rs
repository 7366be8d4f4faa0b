//! The graph generators.

use std::path::PathBuf;

use nearish::graph::{self, Girg, Hyperbolic, Inhomogeneous, Part};
use nearish::internal::ensure_memory;
use nearish_io::{Ids, Result};
use nearish_jobs::{Degree, Disk, S1Options, Subject, Wiring};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::index::{Index, Kernel};
use crate::points::{Names, Points, rows};
use crate::reading::Hidden;
use crate::runtime::run;

/// The radius that is given, or that gives the degree.
#[pyfunction]
pub(crate) fn hyperbolic_radius(
    py: Python<'_>,
    n: usize,
    degree: Option<f64>,
    radius: Option<f64>,
    gamma: f64,
    temperature: f64,
) -> PyResult<f64> {
    let model = py.detach(|| Disk { nodes: n, degree, radius, gamma, temperature }.model());
    Ok(model.map_err(crate::runtime::exception)?.radius())
}

enum Kind {
    Hyperbolic(Hyperbolic, graph::Graph<'static>),
    Inhomogeneous(Inhomogeneous, graph::Graph<'static>),
    Spatial(Spatial),
}

/// The points of a spatial graph, and how they are wired.
#[derive(FromPyObject)]
struct Spatial {
    sources: Py<Points>,
    targets: Py<Points>,
    index: Py<Index>,
    separate: bool,
    directed: bool,
    /// `k`, `in_degree`, `out_degree` and `replace`.
    degree: (Option<f64>, Option<u32>, Option<u32>, bool),
    kernel: Py<Kernel>,
}

impl Spatial {
    fn wiring(&self, seed: u64) -> Result<Wiring<'_>> {
        let (k, in_degree, out_degree, replace) = self.degree;
        Ok(Wiring {
            sources: &self.sources.get().0,
            targets: &self.targets.get().0,
            index: &self.index.get().index,
            degree: Degree::of(k, in_degree, out_degree, replace)?,
            separate: self.separate,
            directed: self.directed,
            kernel: &self.kernel.get().0,
            seed,
        })
    }
}

/// A graph whose edges are drawn when they are asked for.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Graph {
    kind: Kind,
    seed: u64,
    threads: usize,
}

impl Graph {
    fn on_nodes(nodes: Inhomogeneous, seed: u64, threads: usize) -> Result<Self> {
        let graph = graph::Graph::inhomogeneous(&nodes, seed)?;
        Ok(Self { kind: Kind::Inhomogeneous(nodes, graph), seed, threads })
    }

    /// Runs `work` with the graph and a part of it.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        (index, count): (usize, usize),
        work: impl FnOnce(Subject, Part) -> Result<T> + Send,
    ) -> PyResult<T> {
        let seed = self.seed;
        run(py, self.threads, || {
            let part = Part::new(index, count)?;
            match &self.kind {
                Kind::Hyperbolic(model, graph) => {
                    work(Subject::hyperbolic(graph, model, seed), part)
                }
                Kind::Inhomogeneous(nodes, graph) => {
                    work(Subject::inhomogeneous(graph, nodes), part)
                }
                Kind::Spatial(spatial) => spatial.wiring(seed)?.lend(|subject| work(subject, part)),
            }
        })
    }
}

#[pymethods]
impl Graph {
    /// `model` is the number of nodes, the radius, gamma and the temperature.
    #[staticmethod]
    fn hyperbolic(
        py: Python<'_>,
        model: (usize, f64, f64, f64),
        shuffle: bool,
        method: &str,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        run(py, threads, || {
            let model = Hyperbolic::with_radius(model.0, model.1, model.2, model.3)?
                .shuffled(shuffle)
                .method(method.parse()?);
            graph::Graph::hyperbolic(&model, seed).map(|graph| Self {
                kind: Kind::Hyperbolic(model, graph),
                seed,
                threads,
            })
        })
    }

    /// `model` is the number of nodes, the degree, gamma, alpha and the dimensions.
    #[staticmethod]
    fn girg(
        py: Python<'_>,
        model: (usize, f64, f64, f64, usize),
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let mut girg = Girg::new(model.0);
        (_, girg.degree, girg.gamma, girg.alpha, girg.dimensions) = model;
        run(py, threads, || Self::on_nodes(girg.place(seed)?, seed, threads))
    }

    /// `options` are beta, mu and the degree.
    #[staticmethod]
    fn s1(
        py: Python<'_>,
        nodes: Hidden,
        options: [Option<f64>; 3],
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let (nodes, [beta, mu, degree]) = (nodes.into(), options);
        run(py, threads, || {
            Self::on_nodes(S1Options { beta, mu, degree }.model(nodes)?.place(seed)?, seed, threads)
        })
    }

    #[staticmethod]
    fn spatial(spatial: Spatial, seed: u64, threads: usize) -> Self {
        Self { kind: Kind::Spatial(spatial), seed, threads }
    }

    /// The `c` of a spatial graph, if it has a mean degree.
    #[staticmethod]
    fn solve(py: Python<'_>, spatial: Spatial, threads: usize) -> PyResult<Option<f64>> {
        Ok(run(py, threads, || spatial.wiring(0)?.solve())?.c())
    }

    /// What may have been solved for: `c`, or mu.
    #[getter]
    fn solved(&self) -> Option<f64> {
        match &self.kind {
            Kind::Spatial(spatial) => spatial.kernel.get().0.c(),
            Kind::Inhomogeneous(nodes, _) => Some(nodes.strength()),
            Kind::Hyperbolic(..) => None,
        }
    }

    /// They are unsigned, and of 64 bits if `int32` cannot number the nodes.
    fn edges<'py>(&self, py: Python<'py>, part: (usize, usize)) -> PyResult<Bound<'py, PyAny>> {
        if matches!(&self.kind, Kind::Hyperbolic(model, _) if model.nodes() > nearish::Points::MAX)
        {
            let edges =
                self.with(py, part, |subject, part| Ok(subject.graph.edges_wide(part)?))?;
            return Ok(rows(py, edges.into_flattened(), 2).into_any());
        }
        let edges = self.with(py, part, |subject, part| Ok(subject.graph.edges(part)?))?;
        Ok(rows(py, edges.into_flattened(), 2).into_any())
    }

    /// The names of the nodes' coordinates, and their values. A second set follows the first.
    fn nodes<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(&'static [&'static str], Bound<'py, PyArray2<f64>>)> {
        let (columns, values) = self.with(py, (0, 1), |Subject { graph, nodes, .. }, _| {
            let counts = [graph.shape().nodes, graph.shape().targets.unwrap_or(0)];
            let all = counts[0] + counts[1];
            ensure_memory(|| format!("the coordinates of {all} nodes"), 16 * all as u64)?;
            let set =
                |end: usize| (0..counts[end]).flat_map(move |node| nodes.coordinates(end, node));
            Ok((nodes.columns(), set(0).chain(set(1)).collect()))
        })?;
        Ok((columns, rows(py, values, columns.len())))
    }

    /// The lengths of some of its `edges`.
    fn distances<'py>(
        &self,
        edges: PyReadonlyArray2<'py, u64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, edges) = (edges.py(), edges.as_slice()?.as_chunks::<2>().0);
        let lengths = self.with(py, (0, 1), |Subject { graph, nodes, .. }, _| {
            let [sources, targets] =
                [graph.shape().nodes, graph.shape().targets.unwrap_or(graph.shape().nodes)];
            let exists = |[u, v]: &&[u64; 2]| (*u as usize) < sources && (*v as usize) < targets;
            Ok(edges
                .iter()
                .map(|edge| {
                    Some(edge).filter(exists).map_or(f64::NAN, |edge| nodes.distance(*edge))
                })
                .collect::<Vec<_>>())
        })?;
        Ok(lengths.into_pyarray(py))
    }

    fn write(
        &self,
        py: Python<'_>,
        part: (usize, usize),
        path: PathBuf,
        format: Option<&str>,
        names: [Option<Names>; 2],
        distances: bool,
    ) -> PyResult<Option<String>> {
        let names = names.map(|names| names.map(Ids::from));
        self.with(py, part, |subject, part| {
            subject.write(part, &path, format, names.each_ref().map(Option::as_ref), distances)
        })
    }

    /// The picture, which is also written to `path` if there is one. Without one, it is a PNG.
    fn plot(
        &self,
        py: Python<'_>,
        part: (usize, usize),
        path: Option<PathBuf>,
    ) -> PyResult<Vec<u8>> {
        self.with(py, part, |subject, part| subject.plot(part, path.as_deref()))
    }
}
