//! Fixed numbers of neighbors.

use crate::Result;
use crate::error::require;

/// A fixed number of neighbors. Each is drawn in turn, in proportion to its probability.
///
/// A probability below 10⁻³⁰⁰ may count as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub(super) count: u32,
    pub(super) replace: bool,
    pub(super) relative: bool,
    pub(super) at_most: bool,
}

impl Count {
    /// This many distinct points, each drawn among those that are left.
    pub fn distinct(count: u32) -> Self {
        Self { count, replace: false, relative: false, at_most: false }
    }

    /// This many draws among all points, so that a point may come again.
    pub fn with_replacement(count: u32) -> Self {
        Self { replace: true, ..Self::distinct(count) }
    }

    /// Chooses whether points are drawn in proportion to a b K(d) itself, and not to its
    /// probability. The kernel's scale then does not matter, because nothing is capped at 1.
    #[must_use]
    pub fn relative(self, relative: bool) -> Self {
        Self { relative, ..self }
    }

    /// Chooses whether a query or a node with too few possible neighbors gets all of those.
    /// Otherwise it causes [`Error::TooFew`](crate::Error::TooFew).
    #[must_use]
    pub fn at_most(self, at_most: bool) -> Self {
        Self { at_most, ..self }
    }

    /// The same way of drawing, with a number for `each` query or node in place of this one's.
    pub fn each(self, each: &[u32]) -> Counts<'_> {
        let count = each.iter().copied().max().unwrap_or(0);
        Counts { largest: Self { count, ..self }, each: Some(each) }
    }
}

/// A fixed number of neighbors for each query or node. It is made from a [`Count`], by
/// [`Count::each`] if the numbers differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts<'a> {
    pub(super) largest: Count,
    each: Option<&'a [u32]>,
}

impl From<Count> for Counts<'_> {
    fn from(count: Count) -> Self {
        Self { largest: count, each: None }
    }
}

impl Counts<'_> {
    /// The number for the query or node with this `id`.
    pub(super) fn of(self, id: usize) -> u32 {
        self.each.map_or(self.largest.count, |each| each[id])
    }

    /// Fails unless it has a number for each of so many `queries` or nodes.
    pub(crate) fn check(self, queries: usize) -> Result<()> {
        let given = self.each.map_or(queries, <[u32]>::len);
        require(given == queries, "count", &format!("{queries} numbers, one for each"), given)
    }
}
