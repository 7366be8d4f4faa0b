//! The quadtree.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use nearish::quadtree::{self, Algorithm, Layout, Radial};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::index::Kernel;
use crate::points::{Points, rows};
use crate::runtime::{exception, run};

/// Its lock is taken only while the GIL is released, because a query that holds the lock may need
/// the GIL for its kernel.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Quadtree(RwLock<quadtree::Quadtree>);

impl Quadtree {
    fn read(&self) -> RwLockReadGuard<'_, quadtree::Quadtree> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T: Send>(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut quadtree::Quadtree) -> nearish::Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner)))
            .map_err(exception)
    }
}

#[pymethods]
impl Quadtree {
    /// `masses` is the radial distribution at evenly spaced radii from 0 to `radius`.
    #[new]
    fn new(
        py: Python<'_>,
        points: &Points,
        capacity: usize,
        radius: Option<f64>,
        alpha: Option<f64>,
        masses: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let masses =
            masses.map(|masses| masses.as_array().to_vec()).filter(|masses| masses.len() > 1);
        let radial = radius.map(|radius| match (masses, alpha) {
            (Some(masses), _) => Radial::from_fn(radius, move |r| {
                let at = r / radius * (masses.len() - 1) as f64;
                let below = (at as usize).min(masses.len() - 2);
                masses[below] + (at - below as f64) * (masses[below + 1] - masses[below])
            }),
            (None, Some(alpha)) => Radial::hyperbolic(alpha, radius),
            (None, None) => Radial::uniform_disk(radius),
        });
        let mut layout = Layout::default();
        (layout.capacity, layout.radial) = (capacity, radial.transpose().map_err(exception)?);
        run(py, 0, || quadtree::Quadtree::with_layout(&points.0, layout))
            .map(|tree| Self(RwLock::new(tree)))
    }

    fn __len__(&self, py: Python<'_>) -> usize {
        py.detach(|| self.read().len())
    }

    fn insert(&self, py: Python<'_>, point: Vec<f64>) -> PyResult<u32> {
        self.change(py, |tree| tree.insert(&point))
    }

    fn remove(&self, py: Python<'_>, id: u32) -> PyResult<()> {
        self.change(py, |tree| tree.remove(id).map(drop))
    }

    #[pyo3(name = "move")]
    fn move_to(&self, py: Python<'_>, id: u32, point: Vec<f64>) -> PyResult<()> {
        self.change(py, |tree| tree.move_to(id, &point))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
        kernel: &Kernel,
        baseline: bool,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let algorithm = if baseline { Algorithm::Baseline } else { Algorithm::Aggregated };
        let found = py.detach(|| self.read().sample_with(algorithm, &point, &kernel.0, seed));
        Ok(found.map_err(exception)?.0.into_pyarray(py))
    }

    /// The coordinates of the first `count` numbers, with NaN for those that were removed.
    fn coordinates<'py>(&self, py: Python<'py>, count: u32) -> Bound<'py, PyArray2<f64>> {
        let all = py.detach(|| {
            let tree = self.read();
            (0..count).flat_map(|id| tree.get(id).unwrap_or([f64::NAN; 2])).collect()
        });
        rows(py, all, 2)
    }

    /// The two radii, the two angles, the depth and the size of each cell.
    fn cells<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        let cells = py.detach(|| self.read().cells()).into_iter();
        rows(
            py,
            cells
                .flat_map(|c| {
                    [c.min_r, c.max_r, c.min_phi, c.max_phi, c.depth as f64, c.size as f64]
                })
                .collect(),
            6,
        )
    }
}
