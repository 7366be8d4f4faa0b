//! The graph generators.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use nearish::graph::{Part, Shape};
use nearish::internal::ensure_memory;
use nearish_io::{Guard, Ids, Result};
use nearish_jobs::graph::{self, Generator, GraphView};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::job::{self, Warnings, parse_json};
use crate::points::{Names, rows};
use crate::runtime::run;

/// Raises what is wrong with the `options` of a graph `model`, as far as that shows without set-up.
#[pyfunction]
pub(crate) fn check_graph(py: Python<'_>, model: &str, options: &str) -> PyResult<()> {
    run(py, 1, || graph::options(model, &parse_json(options)?)?.check())
}

/// A graph whose edges are drawn when they are asked for.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Graph {
    generator: Arc<dyn Generator>,
    /// Which of the generator's graphs it is.
    number: u64,
    threads: usize,
    /// The files that its nodes were read from.
    files: Vec<PathBuf>,
    /// Known from the first use of the graph, so that asking for it needs no further set-up.
    shape: OnceLock<Shape>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl Graph {
    /// Runs `work` with the graph and a part of it.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        (index, count): (usize, usize),
        work: impl Fn(&GraphView, Part) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, self.threads, move || {
            let part = Part::new(index, count)?;
            let mut result = None;
            self.generator.lend(self.number, &mut |view| {
                self.shape.get_or_init(|| view.graph.shape());
                work(view, part).map(|value| result = Some(value))
            })?;
            Result::<T>::Ok(result.expect("the graph was lent"))
        })
    }
}

#[pymethods]
impl Graph {
    #[new]
    fn new(
        model: &str,
        options: &str,
        inputs: &Bound<'_, PyDict>,
        files: Vec<PathBuf>,
        threads: usize,
    ) -> PyResult<Self> {
        let (py, inputs) = (inputs.py(), job::inputs(inputs)?);
        let warnings = Warnings::default();
        let prepare = || graph::prepare(model, parse_json(options)?, inputs, &warnings);
        Ok(Self {
            generator: run(py, threads, prepare)?.into(),
            number: 0,
            threads,
            files,
            shape: OnceLock::new(),
            warnings: warnings.into_list(),
        })
    }

    /// The graph of this `number` from the same set-up.
    fn numbered(&self, number: u64) -> Self {
        let (generator, files, shape) =
            (Arc::clone(&self.generator), self.files.clone(), self.shape.clone());
        Self { generator, number, threads: self.threads, files, shape, warnings: Vec::new() }
    }

    /// The names of the sources, if the job has read any.
    fn ids(&self, py: Python<'_>) -> PyResult<Option<Vec<String>>> {
        self.with(py, (0, 1), |view, _| {
            Ok(view.names[0].map(|ids| ids.iter().map(String::from).collect()))
        })
    }

    /// The value of a parameter that may have been solved for: `c`, `mu` or `radius`.
    fn parameter(&self, name: &str) -> Option<f64> {
        self.generator.parameters()[name].as_f64()
    }

    /// The number of sources, that of a second set of targets, and whether edges have a direction.
    fn shape(&self, py: Python<'_>) -> PyResult<(usize, Option<usize>, bool)> {
        let shape = match self.shape.get() {
            Some(shape) => *shape,
            None => self.with(py, (0, 1), |view, _| Ok(view.graph.shape()))?,
        };
        Ok((shape.nodes, shape.targets, shape.directed))
    }

    /// The edges of a part. They are unsigned, and have 64 bits if `int32` cannot number the nodes.
    fn edges<'py>(&self, py: Python<'py>, part: (usize, usize)) -> PyResult<Bound<'py, PyAny>> {
        enum Edges {
            Narrow(Vec<u32>),
            Wide(Vec<u64>),
        }
        let draw = |GraphView { graph, .. }: &GraphView, part| {
            Ok(match graph.shape().nodes > nearish::Points::MAX {
                true => Edges::Wide(graph.edges_wide(part)?.into_flattened()),
                false => Edges::Narrow(graph.edges(part)?.into_flattened()),
            })
        };
        Ok(match self.with(py, part, draw)? {
            Edges::Narrow(edges) => rows(py, edges, 2).into_any(),
            Edges::Wide(edges) => rows(py, edges, 2).into_any(),
        })
    }

    /// The names of the nodes' coordinates, and their values. A second set follows the first.
    fn nodes<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(&'static [&'static str], Bound<'py, PyArray2<f64>>)> {
        let (columns, values) = self.with(py, (0, 1), |&GraphView { graph, nodes, .. }, _| {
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
        let lengths = self.with(py, (0, 1), |&GraphView { graph, nodes, .. }, _| {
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
        names: [(Option<Names>, usize); 2],
        distances: bool,
    ) -> PyResult<Option<String>> {
        let names = names.map(|(names, row_count)| match names? {
            Names::Rows(rows) => Some(Ids::of_rows(rows, row_count)),
            names => Some(names.into()),
        });
        self.with(py, part, |view, part| {
            view.write(
                part,
                &path,
                format,
                names.each_ref().map(Option::as_ref),
                distances,
                &Guard::of_inputs(&self.files)?,
            )
        })
    }

    /// Returns the picture, and also writes it to `path` if there is one.
    fn plot(
        &self,
        py: Python<'_>,
        part: (usize, usize),
        path: Option<PathBuf>,
    ) -> PyResult<Vec<u8>> {
        self.with(py, part, |view, part| {
            view.plot(part, path.as_deref(), &Guard::of_inputs(&self.files)?)
        })
    }
}
