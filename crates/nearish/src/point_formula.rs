//! Formulas that give each point a value, from its columns and from parameters.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::kernel::{Expression, OtherNames, Term};
use crate::{Error, Parameters, Result};

/// The values that all points have in one column.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Numbers, which a formula can compute with.
    Numbers(&'a [f64]),
    /// Texts, which a formula can compare with a text in quotes.
    Texts(&'a [&'a str]),
}

/// A formula of the points' columns. Any other name in it is a parameter.
///
/// ```
/// use nearish::{Column, Parameters, PointFormula};
///
/// let columns = [("herd", Column::Numbers(&[4.0, 9.0])), ("species", Column::Texts(&["duck", "hen"]))];
/// let weight = PointFormula::new(r#"sqrt(herd) * if(species == "duck", ducks, 1)"#, 2, &columns)?;
/// assert_eq!(weight.values(&Parameters::from_iter([("ducks", 5.0)]))?, [10.0, 3.0]);
/// # Ok::<(), nearish::Error>(())
/// ```
///
/// # Runtime
///
/// Points that agree in all columns of the formula share one evaluation of it.
#[derive(Clone, Debug, PartialEq)]
pub struct PointFormula {
    text: Arc<str>,
    expression: Expression,
    /// The number of the formula's variables.
    width: usize,
    /// Their values in each class of points that agree in them, one class after another.
    classes: Arc<[f64]>,
    /// The class of each point.
    class_of: Arc<[u32]>,
}

impl PointFormula {
    /// Parses `text` for so many `points`, which have these named `columns`.
    ///
    /// # Errors
    ///
    /// If the text is no formula, or a column that it reads is of the wrong kind or length.
    pub fn new(text: &str, points: usize, columns: &[(&str, Column)]) -> Result<Self> {
        let column = |name: &str| columns.iter().find(|(known, _)| *known == name);
        let (expression, terms) = parse("formula", text, &|name| column(name).is_some())?;
        let values = |(name, text): &(String, Option<String>)| match (column(name), text) {
            (Some((_, Column::Numbers(all))), None) => Ok(all.to_vec()),
            (Some((_, Column::Texts(all))), Some(text)) => {
                Ok(all.iter().map(|own| f64::from(own == text)).collect())
            }
            (_, None) => Err(Error::parameter("columns", format!("{name} must hold numbers"))),
            _ => Err(Error::parameter("columns", format!("{name} must hold texts"))),
        };
        Self::of_values(
            text,
            expression,
            points,
            &terms.iter().map(values).collect::<Result<Vec<_>>>()?,
        )
    }

    /// `values` has each variable of the `expression` for so many `points`.
    fn of_values(
        text: &str,
        expression: Expression,
        points: usize,
        values: &[Vec<f64>],
    ) -> Result<Self> {
        if values.iter().any(|column| column.len() != points) {
            return Err(Error::parameter("columns", format!("each must have {points} values")));
        }
        let mut numbers: HashMap<Box<[u64]>, u32> = HashMap::new();
        let (mut classes, mut row) = (Vec::new(), Vec::new());
        let class = |point: usize| {
            row.clear();
            row.extend(values.iter().map(|column| column[point].to_bits()));
            numbers.get(&row[..]).copied().unwrap_or_else(|| {
                numbers.insert(row[..].into(), numbers.len() as u32);
                classes.extend(values.iter().map(|column| column[point]));
                numbers.len() as u32 - 1
            })
        };
        let class_of = (0..points).map(class).collect();
        let (text, width) = (text.into(), values.len());
        Ok(Self { text, expression, width, classes: classes.into(), class_of })
    }

    /// The formula that is nothing but a column of this `name`, with these `values`.
    pub fn column(name: &str, values: Vec<f64>) -> Self {
        let variable = Expression::of_names("formula", "x", &["x"], OtherNames::Refused);
        let formula = variable.and_then(|x| Self::of_values(name, x, values.len(), &[values]));
        formula.expect("one column is a formula, and has its own length")
    }

    /// The number of its points.
    pub(crate) fn len(&self) -> usize {
        self.class_of.len()
    }

    /// The same formula for the points in another `order`.
    pub(crate) fn reordered(&self, order: impl Iterator<Item = u32>) -> Self {
        let class_of = order.map(|point| self.class_of[point as usize]).collect();
        Self { class_of, ..self.clone() }
    }

    /// The class of each point. Points of one class have the same value at any parameters.
    pub(crate) fn class_of(&self) -> &[u32] {
        &self.class_of
    }

    /// The same formula with the values of its `parameters` filled in.
    pub(crate) fn bind(&self, parameters: &Parameters) -> Result<Self> {
        Ok(Self { expression: self.expression.bind(parameters)?, ..self.clone() })
    }

    fn of_class(&self, class: usize) -> f64 {
        self.expression.at(&self.classes[class * self.width..][..self.width])
    }

    /// The value at one `point`, once the parameters have been filled in.
    pub(crate) fn at(&self, point: u32) -> f64 {
        self.of_class(self.class_of[point as usize] as usize)
    }

    /// The value of each class, once the parameters have been filled in. It is an error, which names
    /// a point, if one is outside the `range`.
    pub(crate) fn class_values(&self, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let count = self.classes.len().checked_div(self.width).unwrap_or(self.len().min(1));
        let values: Vec<f64> = (0..count).map(|class| self.of_class(class)).collect();
        let Some(class) = values.iter().position(|value| !range.contains(value)) else {
            return Ok(values);
        };
        let wanted = match range.into_inner() {
            (f64::NEG_INFINITY, _) => "a number".to_owned(),
            (low, high @ ..1e6) => format!("from {low} to {high}"),
            (low, high) => format!("from {low} to {high:e}"),
        };
        Err(Error::Point {
            row: self.class_of.iter().position(|own| *own as usize == class).unwrap_or(0),
            problem: format!("{} is {:?}, and must be {wanted}", self.text, values[class]),
        })
    }

    /// The formula.
    pub fn formula(&self) -> &str {
        &self.text
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<&str> {
        self.expression.parameters()
    }

    /// The value at each point, as a weight.
    ///
    /// # Errors
    ///
    /// If a parameter has no value, or some point's value is not from 0 to 10¹⁵⁰.
    pub fn values(&self, parameters: &Parameters) -> Result<Vec<f64>> {
        let values = self.bind(parameters)?.class_values(0.0..=1e150)?;
        Ok(self.class_of.iter().map(|class| values[*class as usize]).collect())
    }
}

/// The name of a column, and the text that it is compared with.
type OwnedTerm = (String, Option<String>);

/// Parses a formula in which some names are columns, and lists what it reads of them.
fn parse(
    subject: &'static str,
    text: &str,
    is_column: &dyn Fn(&str) -> bool,
) -> Result<(Expression, Vec<OwnedTerm>)> {
    let mut terms = Vec::new();
    let find = |Term { name, text }: Term| {
        let term = is_column(name).then(|| (name.to_owned(), text.map(String::from)))?;
        if !terms.contains(&term) {
            terms.push(term.clone());
        }
        terms.iter().position(|known| *known == term)
    };
    let expression =
        Expression::parse(subject, text, "columns, parameters", OtherNames::Parameters, find)?;
    Ok((expression, terms))
}

/// A formula whose columns have not been read yet.
pub struct UnreadFormula {
    text: String,
    expression: Expression,
    terms: Vec<OwnedTerm>,
}

impl UnreadFormula {
    /// Parses `text`, if it is a formula that has one of these `parameters`. Every other name in it
    /// is a column. An error will call it the `subject`.
    pub fn new(subject: &'static str, text: &str, parameters: &[&str]) -> Option<Self> {
        let formula = Self::parse(subject, text, parameters).ok()?;
        (!formula.expression.parameters().is_empty()).then_some(formula)
    }

    /// The same for any formula.
    pub fn parse(subject: &'static str, text: &str, parameters: &[&str]) -> Result<Self> {
        let is_column = |name: &str| !parameters.contains(&name) && !["e", "pi"].contains(&name);
        let (expression, terms) = parse(subject, text, &is_column)?;
        Ok(Self { text: text.to_owned(), expression, terms })
    }

    /// What it reads of the columns, each as a formula without parameters.
    pub fn terms(&self) -> Vec<String> {
        let shown = |(name, text): &OwnedTerm| match text {
            None => format!("`{name}`"),
            Some(text) if text.contains('"') => format!("`{name}` == '{text}'"),
            Some(text) => format!("`{name}` == \"{text}\""),
        };
        self.terms.iter().map(shown).collect()
    }

    /// The formula for so many `points`, at which its terms have these `values`.
    pub fn read(self, points: usize, values: &[Vec<f64>]) -> Result<PointFormula> {
        crate::error::require(
            values.len() == self.terms.len(),
            "columns",
            "one for each term",
            values.len(),
        )?;
        PointFormula::of_values(&self.text, self.expression, points, values)
    }
}
