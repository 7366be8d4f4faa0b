//! Fits against a plain sum over all pairs, against the simulator, and against exact posteriors.
#![allow(clippy::disallowed_methods)]

mod calibration;
mod contacts;
mod exact;
mod graphs;
mod likelihood;
mod null_model;
mod plain;
mod scene;
