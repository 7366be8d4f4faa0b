//! Decides which columns are the coordinates. Files and tables in memory all go through this.

use super::columns::{Header, Looks};
use crate::names::{self, Axis, Similar, plain};
use crate::{Error, Notes, Options, Result, SpaceName};

/// The first two axes of each space.
const SPACES: [(SpaceName, [Axis; 2]); 3] = [
    (SpaceName::Sphere, [Axis::Longitude, Axis::Latitude]),
    (SpaceName::Euclidean, [Axis::X, Axis::Y]),
    (SpaceName::Hyperbolic, [Axis::Radius, Axis::Angle]),
];

#[derive(Clone, Debug)]
pub(super) struct Coordinates {
    pub(super) columns: Vec<usize>,
    /// The space that their names suggest.
    pub(super) space: SpaceName,
}

/// Whether `names` has both coordinates of some space, or all the columns that the options name.
pub(super) fn is_header(names: &[String], options: &Options) -> bool {
    // Most lines that get here are numbers, which need not be compared with every known name.
    let words = names.iter().take(2000).filter(|name| name.contains(char::is_alphabetic));
    let header = Header::new(words.map(|name| (name.clone(), true)));
    let is_there = |column: &String| {
        column.parse::<usize>().is_err() && names.iter().any(|name| plain(name) == plain(column))
    };
    !header.exact_sets().is_empty()
        || !header.paired_sets().is_empty()
        || options.columns.as_ref().is_some_and(|columns| columns.iter().all(is_there))
        || options.header_names.iter().any(is_there)
}

/// A space, and for each of its axes the columns that could be that axis.
type Set = (SpaceName, Vec<Vec<usize>>);

impl Header {
    fn name(&self, column: usize) -> &str {
        &self.columns[column].name
    }

    /// Some `columns`, as `--columns` takes them.
    fn flag(&self, columns: &[usize]) -> String {
        columns.iter().map(|&column| self.argument(column)).collect::<Vec<_>>().join(",")
    }

    /// The sets that the columns make, where `of_axis` gives those for one axis.
    fn sets(of_axis: impl Fn(Axis) -> Vec<usize>) -> impl Iterator<Item = Set> {
        SPACES.into_iter().filter_map(move |(space, axes)| {
            let third = (space == SpaceName::Euclidean).then_some(Axis::Z);
            let columns: Vec<Vec<usize>> = axes.into_iter().chain(third).map(&of_axis).collect();
            columns[..2].iter().all(|found| !found.is_empty()).then_some((space, columns))
        })
    }

    fn exact_sets(&self) -> Vec<Set> {
        let axes: Vec<Option<Axis>> =
            self.columns.iter().map(|column| names::exact(&column.name)).collect();
        Self::sets(|axis| (0..axes.len()).filter(|&column| axes[column] == Some(axis)).collect())
            .collect()
    }

    fn similar(&self) -> Vec<(usize, Similar)> {
        (0..self.columns.len())
            .filter_map(|column| Some((column, names::similar(self.name(column))?)))
            .take(200)
            .collect()
    }

    /// The sets whose names differ in the word for the axis alone.
    fn paired_sets(&self) -> Vec<Set> {
        let all = self.similar();
        let mut stems: Vec<&str> = all.iter().map(|(_, found)| &*found.stem).collect();
        stems.sort_unstable();
        stems.dedup();
        let with = |stem: &str, axis: Axis| {
            all.iter()
                .filter(|(_, found)| found.axis == axis && found.stem == stem)
                .map(|found| found.0)
                .collect()
        };
        stems.into_iter().flat_map(|stem| Self::sets(move |axis| with(stem, axis))).collect()
    }

    /// Longitude and latitude under names that have nothing else in common.
    fn unpaired_set(&self) -> Vec<Set> {
        let all = self.similar();
        let apart = |axis| {
            all.iter()
                .filter(|(_, found)| found.axis == axis && found.is_apart)
                .map(|found| found.0)
                .collect()
        };
        Self::sets(apart).filter(|set| set.0 == SpaceName::Sphere).collect()
    }

    /// Whether some columns have the names of coordinates.
    pub(super) fn names_coordinates(&self) -> bool {
        self.fixed.is_some()
            || [Self::exact_sets, Self::paired_sets, Self::unpaired_set]
                .iter()
                .any(|sets| !sets(self).is_empty())
    }

    /// The coordinate columns. Those that are `taken` for another purpose are never guessed.
    pub(super) fn coordinates(
        &self,
        file: &str,
        options: &Options,
        taken: &[usize],
        notes: &mut Notes,
    ) -> Result<Coordinates> {
        let found = match (&options.columns, self.fixed.clone()) {
            (Some(wanted), _) => self.chosen(file, wanted, notes)?,
            (None, Some((columns, space))) => Coordinates { columns, space },
            (None, None) => match self.by_name(file, options, taken, notes)? {
                Some(found) => found,
                None => Coordinates {
                    columns: self.by_position(file, options, taken, notes)?,
                    space: SpaceName::Euclidean,
                },
            },
        };
        let names: Vec<String> =
            found.columns.iter().map(|&column| self.argument(column)).collect();
        if found.space == SpaceName::Sphere
            && options.crs.is_none()
            && let Some(name) = names.iter().find(|name| names::has_other_angles(name))
        {
            return Err(Error::data(
                file,
                format!("the name {name:?} says that it is not in degrees"),
            )
            .hint(
                "for radians, pass --crs '+proj=longlat +datum=WGS84 +to_degree=57.29577951308232'",
            ));
        }
        notes.guess(format!("the coordinates are in columns {}", names.join(", ")));
        Ok(found)
    }

    fn chosen(&self, file: &str, wanted: &[String], notes: &mut Notes) -> Result<Coordinates> {
        let columns: Vec<usize> =
            wanted.iter().map(|column| self.find(file, column)).collect::<Result<_>>()?;
        if (1..columns.len()).any(|i| columns[..i].contains(&columns[i])) {
            return Err(Error::usage("--columns names one column twice"));
        }
        let axes = [0, 1].map(|slot| names::suggested(self.name(*columns.get(slot)?)));
        if axes == [Some(Axis::Latitude), Some(Axis::Longitude)] && columns.len() == 2 {
            let [first, second] = [0, 1].map(|slot| self.argument(columns[slot]));
            notes.warn(format!("--columns gives the longitude first, so column {first} is read as longitude; did you mean --columns {second},{first}?"));
            return Ok(Coordinates { columns, space: SpaceName::Sphere });
        }
        let space = match &self.fixed {
            Some((fixed, space)) if *fixed == columns => *space,
            _ => SPACES
                .iter()
                .find(|(_, known)| known.map(Some) == axes)
                .map_or(SpaceName::Euclidean, |(space, _)| *space),
        };
        Ok(Coordinates { columns, space })
    }

    fn by_name(
        &self,
        file: &str,
        options: &Options,
        taken: &[usize],
        notes: &mut Notes,
    ) -> Result<Option<Coordinates>> {
        let ambiguous = |problem: &str| {
            Error::data(file, problem)
                .hint(format!("choose with --columns A,B; {}", self.summary()))
        };
        let ranked = [self.exact_sets(), self.paired_sets(), self.unpaired_set()];
        let Some(mut sets) = ranked.iter().find(|sets| !sets.is_empty()).cloned() else {
            return Ok(None);
        };
        if sets.len() > 1 {
            let wanted = options
                .space
                .map(|space| if space == SpaceName::Torus { SpaceName::Euclidean } else { space });
            sets.retain(|(space, _)| Some(*space) == wanted);
        }
        let [(space, axes)] = &sets[..] else {
            return Err(ambiguous("it has more than one set of coordinates"));
        };
        if axes.iter().any(|columns| columns.len() > 1) {
            return Err(ambiguous("several columns name the same coordinate"));
        }
        let mut columns = axes.concat();
        // On a map, a height is not a third coordinate.
        let is_map = *space != SpaceName::Euclidean
            || options.crs.is_some()
            || options.space == Some(SpaceName::Sphere);
        if is_map || columns.get(2).is_some_and(|z| taken.contains(z)) {
            columns.truncate(2);
        }
        let is_z = |name: &str| {
            names::similar(name)
                .is_some_and(|found| found.axis == Axis::Z && names::has_length_unit(name))
        };
        if let (false, 2, Some(z)) =
            (is_map, columns.len(), self.matching(is_z).into_iter().find(|z| !taken.contains(z)))
        {
            notes.warn(format!("{} is left out, because its name differs from the others'; for three dimensions, pass --columns {}", self.label(z), self.flag(&[columns[0], columns[1], z])));
        }
        if let Some((_, other)) = ranked[1]
            .iter()
            .find(|set| set.0 == SpaceName::Sphere && *space != set.0 && options.space.is_none())
        {
            notes.note(format!(
                "{} are the coordinates; for the degrees, pass --columns {}",
                self.flag(&columns),
                self.flag(&[other[0][0], other[1][0]])
            ));
        }
        Ok(Some(Coordinates { columns, space: *space }))
    }

    fn by_position(
        &self,
        file: &str,
        options: &Options,
        taken: &[usize],
        notes: &mut Notes,
    ) -> Result<Vec<usize>> {
        let has_names = self.columns.iter().any(|column| !column.name.is_empty());
        let is_index =
            |column: usize| has_names && column == 0 && matches!(self.name(0), "" | "Unnamed: 0");
        let usable = |&column: &usize| {
            self.columns[column].numeric
                && !taken.contains(&column)
                && !is_index(column)
                && !names::is_no_coordinate(self.name(column))
        };
        let mut columns: Vec<usize> = (0..self.columns.len()).filter(usable).collect();
        let planar = options.crs.is_some()
            || matches!(options.space, Some(SpaceName::Sphere | SpaceName::Hyperbolic));
        let looks: Vec<Looks> = columns.iter().map(|&column| self.columns[column].looks).collect();
        match looks[..] {
            [Looks::RowNumbers | Looks::Ids, _, _] if !planar => {
                notes.note(format!(
                    "{} is taken for ids; for three dimensions, pass --columns {}",
                    self.label(columns[0]),
                    self.flag(&columns)
                ));
                columns.remove(0);
            }
            [Looks::RowNumbers | Looks::Ids, _, _] | [Looks::RowNumbers, _, _, _] => {
                _ = columns.remove(0)
            }
            [Looks::RowNumbers, Looks::Ordinary] => {
                notes.note(format!(
                    "{} counts up, and is read as x; if it numbers the rows, pass --columns {}",
                    self.label(columns[0]),
                    self.flag(&columns[1..])
                ));
            }
            [Looks::Ordinary, Looks::Ordinary, Looks::Counts | Looks::Ids]
                if !has_names && !planar =>
            {
                let [plane, last] =
                    [&columns[..2], &columns[2..]].map(|columns| self.flag(columns));
                notes.warn(format!("column {last} holds whole numbers, and is read as z; if they are counts or weights, pass --columns {plane}, and if not, --columns {plane},{last}"));
            }
            _ => {}
        }
        // One known name beside an unknown one is more likely a misspelling than a plain x and y.
        let is_known = |&column: &usize| {
            let name = plain(self.name(column));
            names::exact(&name).is_some() || name.contains("lat") || name.contains("lon")
        };
        let (has_known, shown) = (columns.iter().any(is_known), self.flag(&columns));
        // A lone x is a line only if no other column, even one of text, is named like an axis.
        let is_axis = |column: &usize| names::suggested(self.name(*column)).is_some();
        let has_one_axis = (0..self.columns.len()).filter(is_axis).count() == 1;
        let is_x = |column: usize| names::suggested(self.name(column)) == Some(Axis::X);
        match columns[..] {
            [only] if !planar && is_x(only) && has_one_axis => {}
            [_] if !planar && self.columns.len() == 1 && !has_names => {
                notes.note("it has one column, so the points lie on a line");
            }
            _ if has_known && !(self.is_frame && columns.len() == self.columns.len()) => {
                columns.clear();
            }
            [_, _] | [_, _, _] if !has_names && (columns.len() == 2 || !planar) => {
                // In an array, the columns are the coordinates by convention.
                let is_plain = self.is_typed && columns.len() == self.columns.len();
                if !is_plain && options.space.is_none() {
                    notes.note(format!("it has no header, so columns {shown} are taken as the coordinates (--columns chooses others)"));
                }
            }
            [x, y] if !has_known => {
                let are_labels =
                    [x, y].iter().all(|column| names::is_bare_label(self.name(*column)));
                let [x, y] = [x, y].map(|column| self.label(column));
                let text = format!("{x} and {y} are taken as the coordinates");
                match are_labels {
                    true => notes.note(format!("{text} (--columns chooses others)")),
                    false => notes.warn(format!(
                        "{text}, though their names do not mean a place; if they are, say so with --columns {shown}"
                    )),
                }
            }
            [_, _] | [_, _, _] if self.is_frame => notes.warn(format!(
                "columns {shown} are taken as the coordinates, in this order; name them x, y and z \
                 to say so"
            )),
            _ => columns.clear(),
        }
        if columns.is_empty() {
            let problem = "cannot tell which columns are the coordinates";
            return Err(Error::data(file, format!("{problem}; {}", self.summary())).hint(
                "pass --columns A,B with names or numbers from 1, and --space unless it is euclidean",
            ));
        }
        Ok(columns)
    }
}
