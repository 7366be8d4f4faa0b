//! A recursive-descent parser for kernel formulas.
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use super::formula::Formula::{self, Distance, Number};
use super::operation::{Binary, Unary};
use crate::{Error, Result};

const LONGEST: usize = 4096;
const DEEPEST: usize = 100;
const COMPARISONS: [&str; 6] = ["<=", ">=", "==", "!=", "<", ">"];

/// Each function, and how it is called.
const FUNCTIONS: [(&str, &str); 13] = [
    ("exp", "x"),
    ("ln", "x"),
    ("log", "x"),
    ("sqrt", "x"),
    ("abs", "x"),
    ("tanh", "x"),
    ("min", "x, y, ..."),
    ("max", "x, y, ..."),
    ("step", "radius"),
    ("exponential", "scale"),
    ("gaussian", "sigma"),
    ("power", "scale, exponent"),
    ("fermi", "radius, T"),
];

pub(super) fn parse(text: &str) -> Result<Formula> {
    let mut parser = Parser { text, at: 0, depth: 0 };
    if let Some((beyond, _)) = text.char_indices().nth(LONGEST) {
        return parser.fail(beyond, format!("a formula may have at most {LONGEST} characters"));
    }
    let formula = parser.comparison()?;
    match parser.rest().chars().next() {
        None => Ok(formula),
        Some(')') => parser.fail(parser.at, "this ) has no ( to close"),
        Some(_) => parser.unexpected_after_value("an operator"),
    }
}

struct Parser<'a> {
    text: &'a str,
    /// The byte at which the unread text begins.
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn fail<T>(&self, byte: usize, problem: impl Into<String>) -> Result<T> {
        let position = self.text[..byte].chars().count();
        Err(Error::Formula { text: self.text.to_owned(), position, problem: problem.into() })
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

    fn comparison(&mut self) -> Result<Formula> {
        let left = self.sum()?;
        let Some(symbol) = self.take(&COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        if let Some(second) = self.take(&COMPARISONS) {
            let problem = "comparisons do not chain; multiply them, as in (1<d)*(d<5)";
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
            let inside = self.comparison()?;
            return self.close(opening).map(|()| inside);
        }
        match self.rest().chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(c) if c.is_alphabetic() => self.name(),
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
        digits.parse().map(Number).or_else(|_| self.fail(start, format!("{digits} is no number")))
    }

    fn name(&mut self) -> Result<Formula> {
        let start = self.at;
        let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
        match name {
            "d" => return Ok(Distance),
            "n" => return Ok(Formula::Count),
            "e" => return Ok(Number(std::f64::consts::E)),
            "pi" => return Ok(Number(std::f64::consts::PI)),
            _ => {}
        }
        let Some((_, parameters)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let functions = FUNCTIONS.map(|(known, _)| known).join(", ");
            let known = format!("d (the distance), n, e, pi, {functions}");
            return self.fail(start, format!("unknown name {name}; a formula may use {known}"));
        };
        let usage = format!("{name} is written {name}({parameters})");
        if self.take(&["("]).is_none() {
            return self.fail(start, usage);
        }
        let opening = self.at - 1;
        let mut arguments = vec![self.comparison()?];
        while self.take(&[","]).is_some() {
            arguments.push(self.comparison()?);
        }
        self.close(opening)?;
        let shorthand = !parameters.starts_with('x');
        if shorthand && arguments.iter().any(|argument| argument.uses_of_distance() > 0) {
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
