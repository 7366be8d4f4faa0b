//! What can go wrong, and what to do about it.

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The reason that a call was refused or could not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A formula could not be parsed.
    #[error("{subject}, character {}: {problem}\n{}", position + 1, point_at(text, *position))]
    #[non_exhaustive]
    Formula {
        /// What the formula is for, such as `kernel`.
        subject: &'static str,
        /// The whole formula.
        text: String,
        /// The number of characters before the fault.
        position: usize,
        /// What is wrong there.
        problem: String,
    },
    /// A point has a coordinate or a weight that its space does not allow.
    #[error("point {row}: {problem}")]
    #[non_exhaustive]
    Point {
        /// The point's number, from 0.
        row: usize,
        /// What is wrong with it.
        problem: String,
    },
    /// The model does not allow two nodes of an observed graph to be as they are.
    #[error("points {} and {}: {problem}", points[0], points[1])]
    #[non_exhaustive]
    Pair {
        /// Their numbers, from 0.
        points: [usize; 2],
        /// What is wrong with them.
        problem: String,
    },
    /// An argument is out of range, or does not go with another.
    #[error("{name}: {problem}")]
    #[non_exhaustive]
    Parameter {
        /// The argument's name.
        name: &'static str,
        /// What is wrong, and what is possible.
        problem: String,
    },
    /// The kernel gave NaN.
    #[error("the kernel is not a number at distance {distance}")]
    #[non_exhaustive]
    NotANumber {
        /// A distance at which that happens.
        distance: f64,
    },
    /// A kernel given as a function increases with distance.
    #[error(
        "the kernel function increases near distance {distance}; \
         write it as a formula, which may have any shape"
    )]
    #[non_exhaustive]
    Increasing {
        /// A distance at which it is higher than at a shorter one.
        distance: f64,
    },
    /// A kernel given as a function reported an error of its own.
    #[error("the kernel function failed: {0}")]
    Function(#[source] Box<dyn std::error::Error + Send + Sync>),
    /// A fixed [`Count`](crate::Count) asks for more neighbors than a query or a node can have.
    #[error(
        "query or node {query} cannot have {count} neighbors: at most {found} points have a probability above 0"
    )]
    #[non_exhaustive]
    TooFew {
        /// The number of that query or node, from 0.
        query: usize,
        /// The most that it can have.
        found: usize,
        /// The number that was asked for.
        count: u32,
    },
    /// The job needs more memory than the machine has.
    #[error(
        "{job} needs about {:.digits$} GB of memory, and this machine has {:.digits$} GB for it",
        *needed as f64 / 1e9, *available as f64 / 1e9,
        digits = if needed.abs_diff(*available) < 100_000_000 { 3 } else { 1 }
    )]
    #[non_exhaustive]
    Memory {
        /// What was to be done.
        job: String,
        /// The bytes that it would take.
        needed: u64,
        /// The bytes that there are.
        available: u64,
    },
    /// [`Threads::interrupt`](crate::Threads::interrupt) was called.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn parameter(name: &'static str, problem: impl Into<String>) -> Self {
        Self::Parameter { name, problem: problem.into() }
    }
}

/// Fails with "`name`: must be `expected`, not `value`" unless `holds`.
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    expected: &str,
    value: impl std::fmt::Debug,
) -> Result<()> {
    match holds {
        true => Ok(()),
        false => Err(Error::parameter(name, format!("must be {expected}, not {value:?}"))),
    }
}

/// The part of `text` around `position`, and a caret under that character.
fn point_at(text: &str, position: usize) -> String {
    let skipped = position.saturating_sub(50);
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let excerpt: String = text.chars().skip(skipped).take(76).map(printable).collect();
    format!("  {excerpt}\n  {}^", " ".repeat(position - skipped))
}
