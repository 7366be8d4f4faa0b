//! How weights and a kernel become a probability.

/// The probability as a function of x = a b K(d).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    /// min(1, x)
    Capped,
    /// 1 - e⁻ˣ
    Hazard,
    /// x/(1 + x)
    Odds,
    /// 1 from x = 1 on, and otherwise 0. It is for drawing only, not for sums.
    Threshold,
}

impl Link {
    /// The probability for the product of two weights and a value of the kernel.
    #[inline]
    pub(crate) fn probability(self, weight: f64, value: f64) -> f64 {
        match self {
            _ if weight <= 0.0 => 0.0,
            Self::Capped => (weight * value).min(1.0),
            Self::Threshold => f64::from(weight * value >= 1.0),
            Self::Hazard => -libm::expm1(-weight * value),
            Self::Odds => (weight * value / (1.0 + weight * value)).min(1.0),
        }
    }

    /// -ln(1 - p) for x = a b K(d). A log-likelihood loses this if the pair is not linked.
    #[inline]
    pub(crate) fn escape(self, x: f64) -> f64 {
        match self {
            Self::Hazard => x,
            Self::Odds => libm::log1p(x),
            Self::Capped | Self::Threshold => -libm::log1p(-x.min(1.0)),
        }
    }

    /// The coefficient of (-x)ᵏ in the power series of 1 minus the probability.
    pub(crate) fn escape_term(self, k: usize) -> f64 {
        match self {
            Self::Capped | Self::Threshold => f64::from(k < 2),
            Self::Hazard => 1.0 / (1..=k).product::<usize>() as f64,
            Self::Odds => 1.0,
        }
    }
}
