//! Columns that are kept beside the points, other than as weights.

use std::collections::{HashMap, HashSet};

use super::columns::Header;
use super::weight::Weight;
use crate::write::Categories;
use crate::{Ids, Options, Result};

/// A request for one value for each point.
#[derive(Clone, Debug)]
pub enum Kept {
    /// A column of any numbers, or a comparison of a column with text.
    Term(String),
    /// A column as text.
    Label(String),
    /// A column of text as it is, or else a weight.
    Any(String),
}

impl Kept {
    pub(crate) fn text(&self) -> &String {
        let (Self::Term(text) | Self::Label(text) | Self::Any(text)) = self;
        text
    }

    /// How its values follow from a table with this `header`.
    pub(super) fn in_table(
        &self,
        file: &str,
        header: &Header,
        options: &Options,
    ) -> Result<Weight> {
        let weight = || Weight::new(file, header, self.text(), &options.parameter_names);
        let is_text = |column: &usize| !header.columns[*column].numeric;
        match self {
            Self::Term(_) => weight().map(Weight::unchecked),
            Self::Label(name) => Ok(Weight::label(header, header.find(file, name)?)),
            Self::Any(name) => match header.find(file, name).ok().filter(is_text) {
                Some(column) => Ok(Weight::label(header, column)),
                None => weight(),
            },
        }
    }
}

impl Categories {
    /// The distinct `texts` without blanks around them, in order, and the number of each row's.
    /// Numbers are ordered by their values.
    pub fn of(texts: &Ids) -> Self {
        let distinct: HashSet<&str> = texts.iter().map(str::trim).collect();
        let mut levels: Vec<&str> = distinct.into_iter().collect();
        let number = |text: &str| text.parse().unwrap_or(f64::INFINITY);
        levels.sort_by(|a, b| number(a).total_cmp(&number(b)).then(a.cmp(b)));
        let codes: HashMap<&str, u32> = levels.iter().copied().zip(0..).collect();
        Self {
            codes: texts.iter().map(|text| codes[text.trim()]).collect(),
            levels: levels.into_iter().map(String::from).collect(),
        }
    }
}
