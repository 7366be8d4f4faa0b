//! A weight of each point, which may depend on the parameters.

use crate::{Parameters, PointFormula, Result};

/// A weight of each point.
pub(crate) enum Weight<'a> {
    Fixed(Vec<f64>),
    /// A formula that has an estimated parameter.
    Varying(&'a PointFormula),
}

impl Weight<'_> {
    /// The class of a `point`. A fixed weight has a single class.
    #[inline]
    pub(crate) fn class(&self, point: u32) -> usize {
        if let Self::Varying(formula) = self {
            formula.class_of()[point as usize] as usize
        } else {
            0
        }
    }

    /// The weight of a `point`, if the `classes` have these factors.
    #[inline]
    pub(crate) fn at(&self, point: u32, classes: &[f64]) -> f64 {
        match self {
            Self::Fixed(values) => values[point as usize] * classes[0],
            Self::Varying(_) => classes[self.class(point)],
        }
    }

    /// The part of a `point`'s weight that its class does not give.
    #[inline]
    pub(crate) fn fixed(&self, point: u32) -> f64 {
        if let Self::Fixed(values) = self { values[point as usize] } else { 1.0 }
    }

    pub(crate) fn varies(&self) -> bool {
        matches!(self, Self::Varying(_))
    }

    /// The factor of each class at some `parameters`.
    pub(crate) fn classes(&self, parameters: &Parameters) -> Result<Vec<f64>> {
        match self {
            Self::Fixed(_) => Ok(vec![1.0]),
            Self::Varying(formula) => formula.bind(parameters)?.class_values(0.0..=1e150),
        }
    }
}
