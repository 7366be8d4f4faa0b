//! The `.inf_coord` files in which Mercator and D-Mercator write an embedded network.

use nearish::graph::Positions;

use crate::error::quoted;
use crate::hidden_degrees::{HiddenDegrees, check_kappa};
use crate::input::Input;
use crate::{Error, Ids, Notes, Options, Result};

/// The column by which a file of Mercator or D-Mercator is known.
const KAPPA: &str = "Inf.Kappa";

/// Whether `input` is a file of Mercator or D-Mercator.
pub(crate) fn is_mercator(input: &mut Input) -> Result<bool> {
    let head = input.peek()?;
    let mut lines = head.split(|byte| *byte == b'\n').map(String::from_utf8_lossy);
    Ok(lines.any(|line| line.contains('#') && line.contains(KAPPA)))
}

pub(crate) fn read(input: &mut Input, options: &Options) -> Result<HiddenDegrees> {
    if options.id_column.is_some() || options.columns.is_some() {
        return Err(Error::usage(
            "an .inf_coord file names its nodes and its columns; leave out --id-column and --columns",
        ));
    }
    let bytes = input.bytes()?;
    let code_page = options.code_page()?.unwrap_or(crate::code_page::CodePage::UTF_8);
    let text = code_page.decode(crate::code_page::without_bom(&bytes));
    match text.contains(char::REPLACEMENT_CHARACTER) {
        true => Err(Error::data(&input.name, format!("it is not in {}", code_page.name()))
            .hint("name its code page, such as --encoding windows-1252")),
        false => parse(&input.name, &text),
    }
}

/// Reads the `text` of an `.inf_coord` file.
///
/// Comments give the parameters and name the columns. On the circle those are the name, κ, θ and
/// the radius. On a sphere they are the name, κ, the radius and a vector.
fn parse(file: &str, text: &str) -> Result<HiddenDegrees> {
    let lines = || text.split('\n').flat_map(|line| line.trim_end().split('\r')).zip(1..);
    let fault = |line: usize, problem: String| Error::data(format!("{file}, line {line}"), problem);
    let number = |word: &str| {
        let number = word.trim().parse().ok().filter(|x: &f64| x.is_finite());
        number.ok_or_else(|| format!("{} is no number", quoted(word.trim())))
    };
    let comments =
        || lines().filter_map(|(line, at)| Some((line.trim_start().strip_prefix('#')?, at)));
    let stated = |key: &str| {
        let found = comments().find_map(|(line, at)| {
            Some((line.trim_start_matches([' ', '\t', '-']).strip_prefix(key)?, at))
        });
        found.map(|(value, at)| number(value).map_err(|problem| fault(at, problem))).transpose()
    };
    let columns: Vec<&str> = comments()
        .find(|line| line.0.contains(KAPPA))
        .map_or("", |line| line.0)
        .split_whitespace()
        .collect();
    let named = |start: &'static str| {
        (1..columns.len()).filter(|at| columns[*at].starts_with(start)).collect::<Vec<_>>()
    };
    let (wanted, place) = (named(KAPPA), [named("Inf.Theta"), named("Inf.Pos.")].concat());
    if place.len() > 3 {
        let problem =
            format!("it is for D = {}, and only D = 1 and D = 2 are supported", place.len() - 1);
        return Err(
            Error::data(file, problem).hint("embed the network again, with D-Mercator's -d 2")
        );
    } else if wanted.len() != 1 || place.is_empty() {
        return Err(Error::data(
            file,
            "its columns must be a name, Inf.Kappa, and Inf.Theta or Inf.Pos.1 and so on",
        ));
    }

    let (mut ids, mut kappa, mut vectors) = (Ids::default(), Vec::new(), Vec::new());
    for (line, at) in
        lines().filter(|(line, _)| !line.is_empty() && !line.trim_start().starts_with('#'))
    {
        let (words, mut vector): (Vec<&str>, _) = (line.split_whitespace().collect(), [0.0; 3]);
        if words.len() != columns.len() {
            return Err(fault(at, format!("it has {} values, not {}", words.len(), columns.len())));
        }
        for (x, column) in vector.iter_mut().zip(&place) {
            *x = number(words[*column]).map_err(|problem| fault(at, problem))?;
        }
        kappa.push(
            number(words[wanted[0]]).and_then(check_kappa).map_err(|problem| fault(at, problem))?,
        );
        ids.push(words[0]);
        vectors.push(vector);
    }
    if let Some(count) = stated("nb. vertices:")?.filter(|count| *count != kappa.len() as f64) {
        let problem = format!("it has {} nodes, and its header says {count}", kappa.len());
        return Err(Error::data(file, problem).hint("if that is meant, correct the header"));
    }
    let positions = match place.len() {
        1 => Positions::Angles(vectors.iter().map(|vector| vector[0]).collect()),
        2 => Positions::Angles(vectors.iter().map(|[x, y, _]| libm::atan2(*y, *x)).collect()),
        _ => Positions::Directions(vectors),
    };
    Ok(HiddenDegrees {
        kappa,
        positions,
        ids: Some(ids),
        beta: stated("beta:")?,
        mu: stated("mu:")?,
        notes: Notes::default(),
    })
}
