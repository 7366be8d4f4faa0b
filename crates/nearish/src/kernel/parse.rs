//! A recursive-descent parser for formulas.
//!
//! ```text
//! either     = both {"or" both}
//! both       = negated {"and" negated}
//! negated    = {"not"} comparison
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum] | name ("==" | "!=") quoted text
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number [unit] | name | "`" text "`" | [name] "(" either {"," either} ")"
//! ```

use super::formula::Formula::{self, Distance, Number};
use super::operation::{Binary, Unary};
use crate::{Error, Result};

const LONGEST: usize = 4096;
const DEEPEST: usize = 100;
/// The units of length, and how many of each make a kilometer.
const UNITS: [(&str, f64); 3] = [("km", 1.0), ("m", 1000.0), ("mi", 1.0 / 1.609_344)];
const QUOTES: [&str; 2] = ["\"", "'"];
const COMPARISONS: [&str; 6] = ["<=", ">=", "==", "!=", "<", ">"];

/// Each function, with its arguments. Those without an `x` are available only in kernels.
const FUNCTIONS: [(&str, &str); 18] = [
    ("exp", "x"),
    ("ln", "x"),
    ("log", "x"),
    ("sqrt", "x"),
    ("abs", "x"),
    ("tanh", "x"),
    ("sin", "x"),
    ("cos", "x"),
    ("floor", "x"),
    ("mod", "x, y"),
    ("if", "condition, x, y"),
    ("min", "x, y, ..."),
    ("max", "x, y, ..."),
    ("step", "radius"),
    ("exponential", "scale"),
    ("gaussian", "sigma"),
    ("power", "scale, exponent"),
    ("fermi", "radius, T"),
];

/// What a formula reads: a variable, or whether a column holds some text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term<'a> {
    /// The name of the variable or the column.
    pub name: &'a str,
    /// The text that it is compared with.
    pub text: Option<&'a str>,
}

/// The variables of a formula other than a kernel.
pub(super) struct Variables<'a> {
    /// The number of the variable that a term stands for, if any.
    pub(super) find: &'a mut dyn FnMut(Term) -> Option<usize>,
    /// How an error lists the variables.
    pub(super) listed: &'a str,
}

/// What a name is that a formula does not know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OtherNames {
    /// It is a mistake.
    Refused,
    /// It is a parameter.
    Parameters,
}

/// A kernel's formula, and whether a length in it has a unit.
pub(super) fn kernel(text: &str, others: OtherNames) -> Result<(Formula, bool)> {
    Parser { subject: "kernel", variables: None, others, has_units: false, text, at: 0, depth: 0 }
        .whole()
}

/// A formula of other `variables`. Errors call it the `subject`.
pub(super) fn expression<'a>(
    subject: &'static str,
    text: &'a str,
    variables: Variables<'a>,
    others: OtherNames,
) -> Result<Formula> {
    let variables = Some(variables);
    Ok(Parser { subject, variables, others, has_units: false, text, at: 0, depth: 0 }.whole()?.0)
}

struct Parser<'a> {
    subject: &'static str,
    variables: Option<Variables<'a>>,
    others: OtherNames,
    has_units: bool,
    text: &'a str,
    /// The byte at which the unread text begins.
    at: usize,
    depth: usize,
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether a function with these `arguments` is one of the distance.
fn is_shorthand(arguments: &str) -> bool {
    !arguments.split(", ").any(|argument| argument == "x")
}

/// 1 where `x` is 0, and otherwise 0.
fn not(x: Formula) -> Formula {
    Binary::Equal.of(x, Number(0.0))
}

impl<'a> Parser<'a> {
    fn whole(mut self) -> Result<(Formula, bool)> {
        if let Some((beyond, _)) = self.text.char_indices().nth(LONGEST) {
            return self.fail(beyond, format!("a formula may have at most {LONGEST} characters"));
        }
        let formula = self.either()?;
        match self.rest().chars().next() {
            None => Ok((formula, self.has_units)),
            Some(')') => self.fail(self.at, "this ) has no ( to close"),
            Some(_) => self.unexpected_after_value("an operator"),
        }
    }

    fn fail<T>(&self, byte: usize, problem: impl Into<String>) -> Result<T> {
        let position = self.text[..byte].chars().count();
        Err(Error::Formula {
            subject: self.subject,
            text: self.text.to_owned(),
            position,
            problem: problem.into(),
        })
    }

    fn unexpected_after_value<T>(&mut self, expected: &str) -> Result<T> {
        let advice = match self.rest().chars().next() {
            Some(c) if c.is_alphanumeric() || c == '(' => "; write * to multiply",
            Some(',') => "; write decimals with a point",
            Some('=') => "; write == to compare",
            _ => "",
        };
        self.fail(self.at, format!("expected {expected}{advice}"))
    }

    /// Skips white space, and returns the unread text.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// Reads the first of `symbols` that comes next.
    fn take(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        let rest = self.rest();
        let symbol = symbols.iter().find(|symbol| rest.starts_with(**symbol))?;
        self.at += symbol.len();
        Some(symbol)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Reads `word` if it comes next and a value follows it. Otherwise it may be a column's name.
    fn take_word(&mut self, word: &str) -> bool {
        let begins_value =
            |c: char| is_in_name(c) || "(`.\"'".contains(c) || (word != "not" && c == '-');
        let after = self.rest().strip_prefix(word).filter(|after| !after.starts_with(is_in_name));
        let is_next =
            after.map(str::trim_start).is_some_and(|after| after.starts_with(begins_value));
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn either(&mut self) -> Result<Formula> {
        let mut either = self.both()?;
        while self.take_word("or") {
            either = not(Binary::Min.of(not(either), not(self.both()?)));
        }
        Ok(either)
    }

    fn both(&mut self) -> Result<Formula> {
        let mut both = self.negated()?;
        while self.take_word("and") {
            both = not(Binary::Max.of(not(both), not(self.negated()?)));
        }
        Ok(both)
    }

    fn negated(&mut self) -> Result<Formula> {
        let count = std::iter::from_fn(|| self.take_word("not").then_some(())).count();
        Ok((0..count).fold(self.comparison()?, |formula, _| not(formula)))
    }

    /// Reads what stands between two of one of the `marks`, if that comes next.
    fn enclosed(&mut self, marks: &[&'static str]) -> Option<&'a str> {
        let mark = self.take(marks)?;
        let inside = self.take_while(|c| !mark.contains(c));
        self.take(&[mark]).map(|_| inside)
    }

    /// Reads a column's name and a text in quotes, in either order, and the sign between them.
    fn text_and_column(&mut self) -> Option<(Term<'a>, &'static str)> {
        let before = self.enclosed(&QUOTES);
        let sign = if before.is_some() { Some(self.take(&["==", "!="])?) } else { None };
        let name = self.enclosed(&["`"]).unwrap_or_else(|| self.take_while(is_in_name));
        let sign = sign.or_else(|| self.take(&["==", "!="]))?;
        let text = before.or_else(|| self.enclosed(&QUOTES))?;
        Some((Term { name, text: Some(text) }, sign))
    }

    fn comparison(&mut self) -> Result<Formula> {
        let start = self.text.len() - self.rest().len();
        if let Some((term, sign)) = self.text_and_column() {
            return match self.variables.as_mut().and_then(|variables| (variables.find)(term)) {
                Some(number) if sign == "==" => Ok(Formula::Variable(number)),
                Some(number) => Ok(not(Formula::Variable(number))),
                None => {
                    let name = term.name.escape_debug();
                    self.fail(
                        start,
                        format!("{name} is no column here, so it cannot be compared with text"),
                    )
                }
            };
        }
        self.at = start;
        let left = self.sum()?;
        let Some(symbol) = self.take(&COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        if let Some(second) = self.take(&COMPARISONS) {
            let problem =
                "comparisons do not chain; multiply them, as in (1<d)*(d<5), or join them with and";
            return self.fail(self.at - second.len(), problem);
        }
        Ok(match symbol {
            "<" => Binary::Less.of(left, right),
            "<=" => Binary::AtMost.of(left, right),
            ">" => Binary::Less.of(right, left),
            ">=" => Binary::AtMost.of(right, left),
            "==" => Binary::Equal.of(left, right),
            _ => Binary::Subtract.of(Number(1.0), Binary::Equal.of(left, right)),
        })
    }

    fn sum(&mut self) -> Result<Formula> {
        let mut sum = self.product()?;
        while let Some(symbol) = self.take(&["+", "-"]) {
            let operation = if symbol == "+" { Binary::Add } else { Binary::Subtract };
            sum = operation.of(sum, self.product()?);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Formula> {
        let mut product = self.signed()?;
        while let Some(symbol) = self.take(&["*", "/"]) {
            let operation = if symbol == "*" { Binary::Multiply } else { Binary::Divide };
            product = operation.of(product, self.signed()?);
        }
        Ok(product)
    }

    fn signed(&mut self) -> Result<Formula> {
        if self.depth > DEEPEST {
            return self.fail(self.at, format!("a formula may be nested at most {DEEPEST} deep"));
        }
        self.depth += 1;
        let formula = match self.take(&["+", "-"]) {
            Some("-") => Unary::Negate.of(self.signed()?),
            Some(_) => self.signed()?,
            None => {
                let base = self.atom()?;
                match self.take(&["^", "**"]) {
                    Some(_) => Binary::Power.of(base, self.signed()?),
                    None => base,
                }
            }
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.take(&["("]).is_some() {
            let opening = self.at - 1;
            let inside = self.either()?;
            return self.close(opening).map(|()| inside);
        }
        match self.rest().chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(c) if c.is_alphabetic() || c == '_' => self.name(),
            Some('`') if self.variables.is_some() => self.quoted_name(),
            Some('"' | '\'') => self.fail(
                self.at,
                "text in quotes can only be compared with a column, as in species == \"duck\"",
            ),
            Some(c) => self.fail(self.at, format!("expected a number, a name or (, not {c:?}")),
            None => self.fail(self.at, "the formula ends where a value should follow"),
        }
    }

    fn close(&mut self, opening: usize) -> Result<()> {
        match self.take(&[")"]) {
            Some(_) => Ok(()),
            None if self.rest().is_empty() => self.fail(opening, "this ( is never closed"),
            None => self.unexpected_after_value("an operator or )"),
        }
    }

    fn number(&mut self) -> Result<Formula> {
        let start = self.at;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            self.text.as_bytes()[self.at..]
        {
            self.at += 2;
            self.take_while(|c| c.is_ascii_digit());
        }
        let digits = &self.text[start..self.at];
        let number: f64 =
            digits.parse().or_else(|_| self.fail(start, format!("{digits} is no number")))?;
        Ok(Number(number / self.unit()))
    }

    /// Reads a unit of length if one comes next. Returns how many of it make a kilometer, or else
    /// 1.
    fn unit(&mut self) -> f64 {
        let rest = self.rest();
        let word = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap_or(rest);
        let unit = UNITS.iter().find(|(name, _)| *name == word && self.variables.is_none());
        let Some((name, count)) = unit else { return 1.0 };
        (self.at, self.has_units) = (self.at + name.len(), true);
        *count
    }

    fn variable(&mut self, name: &str) -> Option<Formula> {
        match (&mut self.variables, name) {
            (Some(variables), _) => {
                (variables.find)(Term { name, text: None }).map(Formula::Variable)
            }
            (None, "d") => Some(Distance),
            (None, "n") => Some(Formula::Count),
            (None, "dx" | "dy" | "dz") => {
                Some(Formula::Offset(usize::from(name.as_bytes()[1] - b'x')))
            }
            (None, "c") => Some(Formula::Unknown),
            (None, _) => None,
        }
    }

    fn functions(&self) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
        let is_kernel = self.variables.is_none();
        FUNCTIONS.into_iter().filter(move |(_, parameters)| is_kernel || !is_shorthand(parameters))
    }

    fn unknown<T>(&self, start: usize, name: &str) -> Result<T> {
        let functions = self.functions().map(|(known, _)| known).collect::<Vec<_>>().join(", ");
        let variables =
            self.variables.as_ref().map_or("d (the distance), dx, dy, dz, n, c", |all| all.listed);
        let name = name.escape_debug();
        self.fail(
            start,
            format!("unknown name {name}; a formula may use {variables}, e, pi, {functions}"),
        )
    }

    fn quoted_name(&mut self) -> Result<Formula> {
        let start = self.at;
        self.at += 1;
        let name = self.take_while(|c| c != '`');
        match self.take(&["`"]) {
            Some(_) => self.variable(name).map_or_else(|| self.unknown(start, name), Ok),
            None => self.fail(start, "this ` is never closed"),
        }
    }

    fn name(&mut self) -> Result<Formula> {
        let start = self.at;
        let name = self.take_while(is_in_name);
        let function = self.functions().find(|(known, _)| *known == name);
        let has_arguments = self.rest().starts_with('(');
        if !(has_arguments && function.is_some())
            && let Some(variable) = self.variable(name)
        {
            return Ok(variable);
        }
        let parameters = match (name, function) {
            ("e", _) => return Ok(Number(std::f64::consts::E)),
            ("pi", _) => return Ok(Number(std::f64::consts::PI)),
            _ if !has_arguments && self.others == OtherNames::Parameters => {
                return Ok(Formula::Parameter(name.into()));
            }
            (_, Some((_, parameters))) => parameters,
            (_, None) => return self.unknown(start, name),
        };
        let usage = format!("{name} is written {name}({parameters})");
        if self.take(&["("]).is_none() {
            return self.fail(start, usage);
        }
        let opening = self.at - 1;
        let mut arguments = vec![self.either()?];
        while self.take(&[","]).is_some() {
            arguments.push(self.either()?);
        }
        self.close(opening)?;
        if is_shorthand(parameters)
            && arguments.iter().any(|argument| argument.count(&Distance) > 0)
        {
            return self.fail(start, format!("{usage}, without d"));
        }
        call(name, arguments).map_or_else(|| self.fail(start, usage), Ok)
    }
}

/// The formula for a function, unless it has the wrong number of arguments.
fn call(name: &str, arguments: Vec<Formula>) -> Option<Formula> {
    let count = arguments.len();
    let mut arguments = arguments.into_iter();
    let first = arguments.next()?;
    let scaled = |scale| Binary::Divide.of(Distance, scale);
    Some(match (name, count) {
        ("exp", 1) => Unary::Exp.of(first),
        ("ln" | "log", 1) => Unary::Ln.of(first),
        ("sqrt", 1) => Unary::Sqrt.of(first),
        ("abs", 1) => Unary::Abs.of(first),
        ("tanh", 1) => Unary::Tanh.of(first),
        ("sin", 1) => Unary::Sin.of(first),
        ("cos", 1) => Unary::Cos.of(first),
        ("floor", 1) => Unary::Floor.of(first),
        ("mod", 2) => Binary::Modulo.of(first, arguments.next()?),
        ("if", 3) => Formula::choice([first, arguments.next()?, arguments.next()?]),
        ("min", 2..) => arguments.fold(first, |least, next| Binary::Min.of(least, next)),
        ("max", 2..) => arguments.fold(first, |most, next| Binary::Max.of(most, next)),
        ("step", 1) => Binary::AtMost.of(Distance, first),
        ("exponential", 1) => Unary::Exp.of(Unary::Negate.of(scaled(first))),
        ("gaussian", 1) => {
            Unary::Exp.of(Binary::Multiply.of(Number(-0.5), Unary::Square.of(scaled(first))))
        }
        ("power", 2) => {
            Formula::one_over_one_plus(Binary::Power.of(scaled(first), arguments.next()?))
        }
        ("fermi", 2) => Formula::Fermi(Box::new(first), Box::new(arguments.next()?)),
        _ => return None,
    })
}
