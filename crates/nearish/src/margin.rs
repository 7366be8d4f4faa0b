//! Margins, by which bounds are moved outward to cover rounding.

/// The largest relative error of one rounding to `f32`. Error budgets call it u.
pub(crate) const U: f64 = f32::EPSILON as f64 / 2.0;

/// An allowance for rounding errors. The comment on each margin lists the errors that it covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Margin {
    name: &'static str,
    budget: f64,
}

impl Margin {
    /// The margin for errors whose first-order terms add up to `budget`.
    pub(crate) const fn covering(name: &'static str, budget: f64) -> Self {
        Self { name, budget }
    }

    /// Twice the budget. That covers the products of errors, and the rounding in `f64`.
    #[inline(always)]
    pub(crate) fn width(self) -> f64 {
        #[cfg(test)]
        if crate::audit::narrows(self.name) {
            return self.budget / 200.0;
        }
        2.0 * self.budget
    }
}
