//! Weights, as a column or as a formula of columns.

use std::sync::Arc;

use nearish::internal::{Expression, OtherNames, PIECE, Term, map, pieces};

use super::columns::Header;
use crate::error::quoted;
use crate::write::Categories;
use crate::{Error, Kind, Notes, Result, closest_key};

/// One variable of a weight.
#[derive(PartialEq)]
enum Variable {
    /// The number in this place among the weight's [`columns`](Weight::columns).
    Number(usize),
    /// Whether a column holds this text. Without a text, it is the number of the column's level.
    Text { column: usize, text: Option<String> },
}

/// How the weight of a row follows from its cells.
pub struct Weight {
    /// The columns of numbers that it needs, by number from 0.
    pub columns: Vec<usize>,
    variables: Vec<Variable>,
    /// For each variable that reads text, its value in each row of the table.
    of_texts: Vec<Vec<f64>>,
    /// The distinct texts, if it is a label.
    pub(super) levels: Option<Arc<[String]>>,
    /// The formula. Without one, the weight is its only variable.
    formula: Option<Expression>,
    /// What errors call it.
    label: String,
    /// Whether it must be from 0 to 1e150.
    is_checked: bool,
}

impl Weight {
    /// The weight that `text` stands for, in a table whose columns have these `names`. An error may
    /// suggest one of the `parameters`.
    pub fn among(names: Vec<String>, text: &str, parameters: &[String]) -> Result<Self> {
        let header = Header::new(names.into_iter().map(|name| (name, true)));
        Self::new("the table", &header, text, parameters)
    }

    pub(super) fn column(header: &Header, column: usize) -> Self {
        Self {
            columns: vec![column],
            variables: vec![Variable::Number(0)],
            of_texts: Vec::new(),
            levels: None,
            formula: None,
            label: header.label(column),
            is_checked: true,
        }
    }

    /// The number of each row's text, among the distinct texts of a `column`.
    pub(super) fn label(header: &Header, column: usize) -> Self {
        let variables = vec![Variable::Text { column, text: None }];
        Self { columns: Vec::new(), variables, ..Self::column(header, column) }
    }

    /// The same formula, with any number allowed as its value.
    #[must_use]
    pub fn unchecked(self) -> Self {
        Self { is_checked: false, ..self }
    }

    /// The column that it is, unless it is a formula.
    pub(super) fn only_column(&self) -> Option<usize> {
        self.columns.first().copied().filter(|_| self.formula.is_none())
    }

    /// If the whole text is a column's name, such as `herd-size`, it means that column and not a
    /// formula.
    pub(super) fn new(
        file: &str,
        header: &Header,
        text: &str,
        parameters: &[String],
    ) -> Result<Self> {
        let has_operator = text.split(' ').any(|word| ["and", "or", "not"].contains(&word));
        let is_word =
            !has_operator && text.trim().chars().all(|c| c.is_alphanumeric() || " _.".contains(c));
        let absent = match header.find(file, text) {
            Err(error) if matches!(error.kind, Kind::Usage) && !is_word => error,
            Err(error) if matches!(error.kind, Kind::Usage) => {
                return Err(error.hint(advice(header, text, parameters)));
            }
            found => return found.map(|column| Self::column(header, column)),
        };
        let (mut columns, mut variables, mut unknown) = (Vec::new(), Vec::new(), String::new());
        let find = |Term { name, text }: Term| {
            // Names are matched without regard to case, except that a column E must not hide the
            // constant e.
            let is_constant =
                matches!(name, "e" | "pi") && !header.listed().contains(&name.to_owned());
            let column = header.find(file, name).ok().filter(|_| !is_constant);
            let column = column.or_else(|| {
                unknown = if is_constant { String::new() } else { name.to_owned() };
                None
            })?;
            let variable = match text {
                None => Variable::Number(place(&mut columns, column)),
                Some(text) => Variable::Text { column, text: Some(text.trim().to_owned()) },
            };
            Some(place(&mut variables, variable))
        };
        let parsed = Expression::parse(
            "as a formula",
            text,
            "columns, parameters",
            OtherNames::Refused,
            find,
        );
        let formula = Some(parsed.map_err(|error| {
            let advice = advice(header, &unknown, parameters);
            Error::usage(format!("{file} has no column {text:?}; {error}"))
                .hint(format!("{advice}; put a name with signs or spaces in `backticks`"))
        })?);
        match variables.is_empty() {
            true => Err(absent),
            false => Ok(Self {
                columns,
                variables,
                formula,
                label: format!("{text:?}"),
                ..Self::column(header, 0)
            }),
        }
    }

    /// Reads the columns whose texts it needs. `texts` gives a column by its number. A text that
    /// seems to be misspelled gets a warning.
    pub fn read_texts(
        &mut self,
        mut texts: impl FnMut(usize) -> Result<Categories>,
        notes: &mut Notes,
    ) -> Result<()> {
        for variable in &self.variables {
            let Variable::Text { column, text } = variable else {
                self.of_texts.push(Vec::new());
                continue;
            };
            let Categories { levels, codes } = texts(*column)?;
            let value = |code: u32| {
                text.as_ref().map_or(code.into(), |text| f64::from(levels[code as usize] == *text))
            };
            self.of_texts.push(codes.into_iter().map(value).collect());
            match text {
                Some(text) => notes.warnings.extend(spelling_warning(&self.label, text, &levels)),
                None => self.levels = Some(levels),
            }
        }
        Ok(())
    }

    /// The weights of so many `rows`. `cell` gives a row's value in the n-th of the
    /// [`columns`](Self::columns), `origin` its row in the table, and `locate` says where it is.
    pub fn values(
        &self,
        rows: usize,
        cell: impl Fn(usize, usize) -> f64 + Sync,
        origin: impl Fn(usize) -> usize + Sync,
        locate: impl Fn(usize) -> String,
    ) -> Result<Vec<f64>> {
        let variable = |row: usize, number: usize| match self.variables[number] {
            Variable::Number(slot) => cell(row, slot),
            Variable::Text { .. } => self.of_texts[number][origin(row)],
        };
        let value = |cells: &mut Vec<f64>, row: usize| {
            let Some(formula) = &self.formula else { return variable(row, 0) };
            cells.clear();
            cells.extend((0..self.variables.len()).map(|number| variable(row, number)));
            formula.at(cells)
        };
        let mut values = vec![0.0; rows];
        map(values.chunks_mut(PIECE).zip(pieces(rows)), |(values, rows)| {
            let cells = &mut Vec::new();
            values.iter_mut().zip(rows).for_each(|(place, row)| *place = value(cells, row));
        });
        let Some(row) =
            values.iter().position(|value| self.is_checked && !(0.0..=1e150).contains(value))
        else {
            return Ok(values);
        };
        let problem = format!("{} is {:?}, and must be from 0 to 1e150", self.label, values[row]);
        Err(Error::data(locate(row), problem).hint(match values[row] {
            ..0.0 => "correct the row, or write max(0, ...) to count what is negative as 0",
            _ => "correct the row, or keep the formula from dividing by 0 and from roots and logarithms of what is negative",
        }))
    }
}

/// The place of an `item` in a `list`, to which it is added if it is new.
fn place<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// What to do about a `name` that is no column, and none of the `parameters`.
fn advice(header: &Header, name: &str, parameters: &[String]) -> String {
    let known = [header.listed(), parameters.to_vec()].concat();
    let close = closest_key(name, &known.iter().map(String::as_str).collect::<Vec<_>>());
    let guess =
        close.map_or(String::new(), |close| format!("did you mean {}? ", close.escape_debug()));
    let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let value =
        format!("; if {name} is a parameter, give it a value with --parameter {name}=VALUE");
    format!("{guess}{}{}", header.summary(), if is_name { &value } else { "" })
}

/// A warning if none of the `levels` of a column is a `text` in a `formula`, or some differ from it
/// only in case.
fn spelling_warning(formula: &str, text: &str, levels: &[String]) -> Option<String> {
    let gap =
        |level: &&String| strsim::damerau_levenshtein(&level.to_lowercase(), &text.to_lowercase());
    let is_near = |level: &&String| *level != text && level.len() <= 4 * text.len() + 100;
    let closest = levels.iter().filter(is_near).min_by_key(gap);
    let (text_shown, closest_shown) = (quoted(text), closest.map(quoted).unwrap_or_default());
    match (levels.iter().any(|level| level == text), closest) {
        (false, None) => Some(format!("{formula}: no row has {text_shown}")),
        (false, Some(_)) => Some(format!(
            "{formula}: no row has {text_shown}; the closest value is {closest_shown}"
        )),
        (true, Some(level)) if gap(&level) == 0 => {
            Some(format!("{formula}: the rows with {closest_shown} do not count as {text_shown}"))
        }
        (true, _) => None,
    }
}
