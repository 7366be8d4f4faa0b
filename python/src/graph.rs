//! The two graph generators.

use std::path::PathBuf;

use nearish::graph::{self, Hyperbolic, Part};
use nearish_io::{Ids, Result};
use nearish_jobs::{Disk, Subject, Wiring};
use numpy::PyArray2;
use pyo3::prelude::*;

use crate::index::{Index, Kernel};
use crate::points::{Names, Points, rows};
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
    Spatial(Spatial),
}

/// The points of a spatial graph, and how they are wired.
#[derive(FromPyObject)]
struct Spatial {
    sources: Py<Points>,
    targets: Py<Index>,
    separate: bool,
    directed: bool,
    kernel: Py<Kernel>,
}

impl Spatial {
    fn wiring(&self, seed: u64) -> Wiring<'_> {
        Wiring {
            sources: &self.sources.get().0,
            targets: &self.targets.get().points.get().0,
            index: &self.targets.get().index,
            separate: self.separate,
            directed: self.directed,
            kernel: &self.kernel.get().0,
            seed,
        }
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
                Kind::Spatial(spatial) => spatial.wiring(seed).lend(|subject| work(subject, part)),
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

    #[staticmethod]
    fn spatial(spatial: Spatial, seed: u64, threads: usize) -> Self {
        Self { kind: Kind::Spatial(spatial), seed, threads }
    }

    /// The `c` at which a spatial graph has this mean `degree`.
    #[staticmethod]
    fn solve(
        py: Python<'_>,
        spatial: Spatial,
        degree: f64,
        threads: usize,
    ) -> PyResult<Option<f64>> {
        Ok(run(py, threads, || spatial.wiring(0).solve(degree))?.c())
    }

    /// The value of the unknown in a spatial graph's kernel.
    #[getter]
    fn c(&self) -> Option<f64> {
        match &self.kind {
            Kind::Spatial(spatial) => spatial.kernel.get().0.c(),
            _ => None,
        }
    }

    fn edges<'py>(
        &self,
        py: Python<'py>,
        part: (usize, usize),
    ) -> PyResult<Bound<'py, PyArray2<u32>>> {
        Ok(rows(
            py,
            self.with(py, part, |subject, part| Ok(subject.graph.edges(part)?))?.into_flattened(),
            2,
        ))
    }

    /// The coordinates of a hyperbolic graph's nodes.
    fn coordinates<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let all = |Subject { graph, .. }: Subject, _| {
            Ok((0..graph.shape().nodes)
                .map_while(|node| graph.coordinates(node))
                .collect::<Vec<_>>())
        };
        Ok(rows(py, self.with(py, (0, 1), all)?.into_flattened(), 2))
    }

    fn write(
        &self,
        py: Python<'_>,
        part: (usize, usize),
        path: PathBuf,
        format: Option<&str>,
        names: [Option<Names>; 2],
    ) -> PyResult<()> {
        let names = names.map(|names| names.map(Ids::from));
        self.with(py, part, |subject, part| {
            subject.write(part, &path, format, names.each_ref().map(Option::as_ref))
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
