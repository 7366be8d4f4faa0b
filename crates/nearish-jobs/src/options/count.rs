//! The options that fix a number of neighbors.

use clap::Args;
use nearish::{Count, Counts};
use nearish_io::{Error, Ids, Result};

use crate::ensure;
use crate::inputs::point_name;

/// A number, or a formula of columns that gives one for each point.
#[derive(Clone, Debug)]
pub(crate) enum Number {
    Same(u32),
    Formula(String),
}

impl std::str::FromStr for Number {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.replace('_', "").parse::<f64>() {
            Ok(_) => super::count(text).map(Self::Same),
            Err(_) => Ok(Self::Formula(text.to_owned())),
        }
    }
}

impl Number {
    pub(crate) fn formula(&self) -> Option<&String> {
        if let Self::Formula(text) = self { Some(text) } else { None }
    }

    /// The number, or else any other.
    pub(crate) fn or_any(&self) -> u32 {
        if let Self::Same(number) = self { *number } else { 0 }
    }
}

/// How a fixed number of neighbors is drawn.
#[derive(Args, Clone, Copy)]
pub struct CountOptions {
    /// With a fixed count or degree, let a pair be drawn again
    #[arg(long)]
    pub replace: bool,
    /// With a fixed count or degree, draw in proportion to a b K(d) itself, which is not capped at 1
    #[arg(long, conflicts_with_all = ["hazard", "odds"])]
    pub relative: bool,
    /// With a fixed count or degree, return fewer where too few points are possible
    #[arg(long)]
    pub at_most: bool,
}

impl CountOptions {
    /// The way to draw a fixed `count`, if one was asked for.
    pub fn of(self, count: Option<u32>) -> Result<Option<Count>> {
        for (flag, is_given) in
            [("replace", self.replace), ("relative", self.relative), ("at-most", self.at_most)]
        {
            ensure(
                count.is_some() || !is_given,
                &format!("--{flag} needs --count, --in-degree or --out-degree"),
            )?;
        }
        let count = count.map(if self.replace { Count::with_replacement } else { Count::distinct });
        Ok(count.map(|count| count.relative(self.relative).at_most(self.at_most)))
    }
}

/// The `values` that a `flag` has at points with these `ids`, as counts.
pub(crate) fn whole_counts(flag: &str, values: &[f64], ids: Option<&Ids>) -> Result<Vec<u32>> {
    let whole = |(point, value): (usize, &f64)| {
        // A formula such as 0.1*n may miss a whole number by its rounding.
        if (value - value.round()).abs() <= 1e-9 * value && *value <= f64::from(u32::MAX) {
            return Ok(value.round() as u32);
        }
        let problem = format!("{flag} is {value:?} there, and must be a whole number");
        Err(Error::data(format!("point {}", point_name(point, ids)), problem)
            .hint("round it, as in floor(k + 0.5)"))
    };
    values.iter().enumerate().map(whole).collect()
}

/// A `count`, or the same with a number for `each` query or node.
pub fn counts(count: Count, each: Option<&[u32]>) -> Counts<'_> {
    each.map_or(count.into(), |each| count.each(each))
}
