//! Polynomials of the third degree.

/// The coefficients of 1, x, x² and x³.
#[derive(Clone, Copy)]
pub(crate) struct Cubic(pub(crate) [f64; 4]);

impl Cubic {
    /// The one that has these `values` at four `nodes`.
    pub(super) fn through(nodes: [f64; 4], mut values: [f64; 4]) -> Self {
        // Newton's divided differences, and then his form multiplied out.
        for order in 1..4 {
            for at in (order..4).rev() {
                values[at] = (values[at] - values[at - 1]) / (nodes[at] - nodes[at - order]);
            }
        }
        for first in (0..3).rev() {
            (first..3).for_each(|at| values[at] -= nodes[first] * values[at + 1]);
        }
        Self(values)
    }

    #[inline(always)]
    pub(crate) fn at(self, x: f64) -> f64 {
        self.about(x).0[0]
    }

    /// The same curve, with its argument counted from `x`.
    #[inline(always)]
    pub(crate) fn about(self, x: f64) -> Self {
        let Self([a, b, c, d]) = self;
        let (inner, bend) = (c + x * d, c + 3.0 * x * d);
        Self([a + x * (b + x * inner), b + x * (c + bend), bend, d])
    }

    /// A bound on its size between two ends.
    pub(super) fn largest(self, [first, last]: [f64; 2]) -> f64 {
        Self(self.about(first.midpoint(last)).0.map(f64::abs)).at((last - first) / 2.0)
    }

    /// A bound on how fast it changes with the logarithm of its argument, up to `x`.
    pub(super) fn steepest(self, x: f64) -> f64 {
        x * Self(self.0.map(f64::abs)).about(x).0[1]
    }
}
