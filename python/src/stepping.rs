//! One run that is advanced by hand.

use std::sync::{Mutex, MutexGuard};

use nearish::spread::Outbreak;
use nearish_jobs::spread::CURVE;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::runtime::{exception, run};
use crate::spread::Study;

self_cell::self_cell!(
    /// A run, with the simulation that it borrows.
    struct Running {
        owner: Py<Study>,
        #[not_covariant]
        dependent: Outbreak,
    }
);

#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Run(Mutex<Running>);

impl Run {
    /// This does not wait for the lock, because it holds the GIL, which the running step may need
    /// for its kernel function.
    fn lock(&self) -> PyResult<MutexGuard<'_, Running>> {
        self.0.try_lock().map_err(|_| PyRuntimeError::new_err("the run is in the middle of a step"))
    }

    fn with<T>(&self, call: impl FnOnce(&mut Outbreak) -> nearish::Result<T>) -> PyResult<T> {
        self.lock()?.with_dependent_mut(|_, outbreak| call(outbreak)).map_err(exception)
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(study: Py<Study>, number: u64, policy: usize) -> PyResult<Self> {
        let running = Running::try_new(study, |study| study.get().study.start(policy, number));
        Ok(Self(Mutex::new(running.map_err(exception)?)))
    }

    fn step(&self, py: Python<'_>) -> PyResult<()> {
        self.lock()?
            .with_dependent_mut(|study, outbreak| run(py, study.get().threads, || outbreak.step()))
    }

    fn is_done(&self) -> PyResult<bool> {
        self.with(|outbreak| Ok(outbreak.is_done()))
    }

    /// The present row of the curve.
    fn counts(&self) -> PyResult<Vec<(&'static str, u32)>> {
        self.with(|outbreak| {
            Ok(CURVE.map(|(name, field)| (name, field(&outbreak.counts()))).to_vec())
        })
    }

    fn new_cases<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u32>>> {
        self.with(|outbreak| Ok(outbreak.new_cases().into_pyarray(py)))
    }

    fn states<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let states = self.with(|outbreak| Ok(outbreak.states()))?;
        Ok(states.into_iter().map(|state| state as u8).collect::<Vec<_>>().into_pyarray(py))
    }

    fn cull(&self, points: PyReadonlyArray1<u32>) -> PyResult<()> {
        self.with(|outbreak| outbreak.cull(&points.as_array().to_vec()))
    }

    fn vaccinate(&self, points: PyReadonlyArray1<u32>) -> PyResult<()> {
        self.with(|outbreak| outbreak.vaccinate(&points.as_array().to_vec()))
    }

    fn infect(&self, points: PyReadonlyArray1<u32>) -> PyResult<()> {
        self.with(|outbreak| outbreak.infect(&points.as_array().to_vec()))
    }

    fn expose(&self, points: PyReadonlyArray1<u32>) -> PyResult<()> {
        self.with(|outbreak| outbreak.expose(&points.as_array().to_vec()))
    }

    fn report(&self, points: PyReadonlyArray1<u32>) -> PyResult<()> {
        let (py, points) = (points.py(), points.as_array().to_vec());
        self.lock()?.with_dependent_mut(|study, outbreak| {
            run(py, study.get().threads, || outbreak.report(&points))
        })
    }
}
