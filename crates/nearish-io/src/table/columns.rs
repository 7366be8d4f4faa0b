//! Finds columns by name or number, and decides which are the coordinates.

use crate::{Error, Notes, Options, Result, SpaceName};

const LONGITUDE: &[&str] = &["lon", "longitude", "lng", "long", "decimallongitude"];
const LATITUDE: &[&str] = &["lat", "latitude", "decimallatitude"];

/// The names of each space's coordinates. Only the first two must be there.
const SPACES: [(SpaceName, &[&[&str]]); 3] = [
    (SpaceName::Sphere, &[LONGITUDE, LATITUDE]),
    (SpaceName::Euclidean, &[&["x", "easting"], &["y", "northing"], &["z"]]),
    (SpaceName::Hyperbolic, &[&["r"], &["phi", "theta"]]),
];

/// A name in lower case, without a unit in brackets.
fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.trim_matches(|c: char| c.is_whitespace() || "'\u{feff}\u{200b}:*".contains(c))
        .to_lowercase()
}

/// Whether `names` has both coordinates of some space, or all the columns that the options name.
pub(super) fn is_header(names: &[String], options: &Options) -> bool {
    let names: Vec<String> = names.iter().map(|name| plain(name)).collect();
    let has = |spellings: &&[&str]| names.iter().any(|name| spellings.contains(&&**name));
    let by_name =
        |column: &String| column.parse::<usize>().is_err() && names.contains(&plain(column));
    SPACES.iter().any(|(_, axes)| axes[..2].iter().all(has))
        || options.columns.as_ref().is_some_and(|columns| columns.iter().all(by_name))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// Empty if the column has none.
    pub(super) name: String,
    pub(super) numeric: bool,
    /// Whether its first values are distinct whole numbers, and the other columns' are not whole.
    pub(super) like_ids: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Header {
    pub(super) columns: Vec<Column>,
    /// The coordinates, where the format settles them.
    pub(super) fixed: Option<Coordinates>,
}

#[derive(Clone, Debug)]
pub(super) struct Coordinates {
    pub(super) columns: Vec<usize>,
    /// The space that their names suggest.
    pub(super) space: SpaceName,
}

impl Header {
    pub(super) fn new(columns: impl IntoIterator<Item = (String, bool)>) -> Self {
        let columns =
            columns.into_iter().map(|(name, numeric)| Column { name, numeric, like_ids: false });
        Self { columns: columns.collect(), fixed: None }
    }

    /// How a flag would name `column`.
    pub(super) fn argument(&self, column: usize) -> String {
        match &*self.columns[column].name {
            "" => (column + 1).to_string(),
            name => name.to_owned(),
        }
    }

    pub(super) fn label(&self, column: usize) -> String {
        format!("column {}", self.argument(column).escape_debug())
    }

    pub(super) fn listed(&self) -> Vec<String> {
        (0..self.columns.len()).map(|column| self.argument(column)).collect()
    }

    pub(super) fn summary(&self) -> String {
        let shown: Vec<String> = self
            .listed()
            .iter()
            .take(30)
            .map(|name| name.escape_debug().take(40).collect())
            .collect();
        format!(
            "its columns are {}{}",
            shown.join(", "),
            if self.columns.len() > 30 { ", ..." } else { "" }
        )
    }

    fn matching(&self, wanted: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| wanted(&self.columns[column].name)).collect()
    }

    /// The column with this name, or this number from 1.
    pub(super) fn find(&self, file: &str, wanted: &str) -> Result<usize> {
        let mut found = self.matching(|name| !name.is_empty() && name == wanted);
        if found.is_empty() {
            found = self.matching(|name| {
                !plain(name).is_empty() && plain(name) == wanted.trim().to_lowercase()
            });
        }
        match (&found[..], wanted.trim().parse::<usize>()) {
            ([column], _) => Ok(*column),
            ([], Ok(number @ 1..)) if number <= self.columns.len() => Ok(number - 1),
            ([], _) => {
                Err(Error::usage(format!("{file} has no column {wanted:?}")).hint(self.summary()))
            }
            _ => Err(Error::data(file, format!("several columns are named {wanted:?}"))
                .hint("give its number, from 1")),
        }
    }

    /// The coordinate columns. Those that are `taken` for another purpose are never guessed.
    pub(super) fn coordinates(
        &self,
        file: &str,
        options: &Options,
        taken: &[usize],
        notes: &mut Notes,
    ) -> Result<Coordinates> {
        let found = match (&options.columns, &self.fixed) {
            (Some(wanted), _) => self.chosen(file, wanted, notes)?,
            (None, Some(fixed)) => fixed.clone(),
            (None, None) => match self.by_name(file, options)? {
                Some(found) => found,
                None => self.by_position(file, options, taken, notes)?,
            },
        };
        let names: Vec<String> =
            found.columns.iter().map(|&column| self.argument(column)).collect();
        notes.guess(format!("the coordinates are in columns {}", names.join(", ")));
        Ok(found)
    }

    fn chosen(&self, file: &str, wanted: &[String], notes: &mut Notes) -> Result<Coordinates> {
        let columns: Vec<usize> =
            wanted.iter().map(|column| self.find(file, column)).collect::<Result<_>>()?;
        if (1..columns.len()).any(|i| columns[..i].contains(&columns[i])) {
            return Err(Error::usage("--columns names one column twice"));
        }
        let is = |slot: usize, names: &[&str]| {
            names.contains(&&*plain(&self.columns[columns[slot]].name))
        };
        if columns.len() == 2 && is(0, LATITUDE) && is(1, LONGITUDE) {
            notes.warn(format!(
                "--columns gives the longitude first, so {} is read as longitude",
                self.label(columns[0])
            ));
            return Ok(Coordinates { columns, space: SpaceName::Sphere });
        }
        let named = SPACES.iter().find(|(_, axes)| is(0, axes[0]) && is(1, axes[1]));
        Ok(Coordinates { space: named.map_or(SpaceName::Euclidean, |(space, _)| *space), columns })
    }

    pub(super) fn by_name(&self, file: &str, options: &Options) -> Result<Option<Coordinates>> {
        let ambiguous = |problem: &str| {
            Error::data(file, problem)
                .hint(format!("choose with --columns A,B; {}", self.summary()))
        };
        let mut candidates = Vec::new();
        for (space, axes) in SPACES {
            let matches =
                axes.iter().map(|names| self.matching(|name| names.contains(&&*plain(name))));
            let matches: Vec<Vec<usize>> = matches.collect();
            if !matches[0].is_empty() && !matches[1].is_empty() {
                candidates.push((space, matches));
            }
        }
        if candidates.len() > 1 {
            let wanted = options
                .space
                .map(|space| if space == SpaceName::Torus { SpaceName::Euclidean } else { space });
            candidates.retain(|(space, _)| Some(*space) == wanted);
            if candidates.is_empty() {
                return Err(ambiguous("it has more than one set of coordinates"));
            }
        }
        match candidates.pop() {
            Some((_, axes)) if axes.iter().any(|columns| columns.len() > 1) => {
                Err(ambiguous("several columns name the same coordinate"))
            }
            Some((space, mut axes)) => {
                // A height is no coordinate on a map.
                if options.crs.is_some() || options.space == Some(SpaceName::Sphere) {
                    axes.truncate(2);
                }
                Ok(Some(Coordinates { columns: axes.concat(), space }))
            }
            None => Ok(None),
        }
    }

    fn by_position(
        &self,
        file: &str,
        options: &Options,
        taken: &[usize],
        notes: &mut Notes,
    ) -> Result<Coordinates> {
        let has_names = self.columns.iter().any(|column| !column.name.is_empty());
        let is_index = |column: usize| {
            has_names && column == 0 && matches!(&*self.columns[0].name, "" | "Unnamed: 0")
        };
        let usable = |column: &usize| {
            self.columns[*column].numeric && !taken.contains(column) && !is_index(*column)
        };
        let mut columns: Vec<usize> = (0..self.columns.len()).filter(usable).collect();
        let planar = options.crs.is_some()
            || matches!(options.space, Some(SpaceName::Sphere | SpaceName::Hyperbolic));
        if columns.len() == 3 && self.columns[columns[0]].like_ids && !has_names {
            if planar {
                columns.remove(0);
            } else {
                let others = format!("{},{}", columns[1] + 1, columns[2] + 1);
                notes.warn(format!("its three columns are read as x, y, z; if the first holds ids, pass --columns {others}"));
            }
        }
        // One known name beside an unknown one is more likely a misspelling than a plain x and y.
        let known = |column: &usize| {
            let name = plain(&self.columns[*column].name);
            SPACES.iter().any(|(_, axes)| axes.iter().any(|names| names.contains(&&*name)))
                || name.contains("lat")
                || name.contains("lon")
        };
        if (columns.len() == 2 || (columns.len() == 3 && !has_names && !planar))
            && !columns.iter().any(known)
        {
            if has_names {
                notes.warn(format!(
                    "{} and {} are taken as the coordinates",
                    self.label(columns[0]),
                    self.label(columns[1])
                ));
            }
            return Ok(Coordinates { columns, space: SpaceName::Euclidean });
        }
        let problem = format!("cannot tell which columns are the coordinates; {}", self.summary());
        Err(Error::data(file, problem).hint(
            "pass --columns A,B with names or numbers from 1, and --space unless it is euclidean",
        ))
    }
}
