//! Sums of a function of the kernel over all pairs of a source and a target, to a proven tolerance.
//!
//! It is a dual-tree algorithm. A group of nearby sources opens the nodes of the targets' tree
//! together, until the errors of the nodes that stay closed are within the tolerance. Such a node
//! is replaced by the moments of its points, and the kernel by a polynomial. The leaves that are
//! opened are summed pair by pair. `docs/exactness.md` derives the error bounds.

mod block;
mod correction;
mod directions;
mod far;
mod group;
mod metric;
mod moments;
mod near;
mod response;
mod smooth_block;
mod solve;
mod steps;
mod targets;
mod traversal;

pub(crate) use self::correction::Correction;
pub(crate) use self::near::Pending;
pub(crate) use self::response::Response;
pub(crate) use self::solve::{COMPARED, Target, solve};
pub(crate) use self::targets::{Order, Targets};
pub(crate) use self::traversal::{Summer, Tolerance};

/// A number, and a bound on its error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    /// The number.
    pub(crate) value: f64,
    /// The most by which it may be off.
    pub(crate) error: f64,
}

impl Estimate {
    #[inline(always)]
    pub(crate) fn between(low: f64, high: f64) -> Self {
        Self { value: low + (high - low) / 2.0, error: (high - low).abs() / 2.0 }
    }
}

impl std::ops::Add for Estimate {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}
