//! Tables of shipments, and of the spells in which points hold hosts.

use nearish::internal::UnreadFormula;
use nearish::spread::{Movements, Presence};
use nearish::{Parameters, PointFormula};

use super::{SideReader, SideSource};
use crate::table::SideTable;
use crate::write::Categories;
use crate::{Digest, Error, Result, Weight, grouped};

const MOVEMENTS: &str = "movements have the columns source and target, and either step or date for one shipment, or rate for regular ones";
const PRESENCE: &str = "presence has the columns point, from and to";

/// Gives an `error` of the library about a row the place of that row in its `table`.
fn in_table(table: &SideTable, error: nearish::Error) -> Error {
    match error {
        nearish::Error::Point { row, problem, .. } => table.fault(row, problem),
        other => Error::data(table.name(), other),
    }
}

impl SideReader<'_> {
    /// Reads the spells in which the points hold hosts.
    pub fn presence(&mut self, source: &SideSource) -> Result<Presence> {
        let (mut table, _) = self.open(source, &["point", "from", "to"], PRESENCE)?;
        let points = self.points(&mut table, PRESENCE)?;
        let column = |name| table.find(&[name])?.ok_or_else(|| table.lacks(name, PRESENCE));
        let columns = [column("from")?, column("to")?];
        let steps = self.steps(&mut table, &columns)?;
        let spells: Vec<_> = points
            .iter()
            .enumerate()
            .map(|(row, point)| (*point, [steps[0][row], steps[1][row]]))
            .collect();
        let presence = Presence::new(self.len, &spells).map_err(|error| in_table(&table, error))?;
        let without =
            (0..self.len as u32).filter(|point| presence.spells(*point).is_empty()).count();
        if without > 0 {
            table.notes.note(format!("{} of the {} points have no spell, so they never hold hosts. A row with blanks in from and to is a spell without end", grouped(without), grouped(self.len)));
        }
        for (point, [first, last]) in spells {
            let row = [point as i32, first.unwrap_or(i32::MIN), last.unwrap_or(i32::MAX)];
            self.routes_checksum.add(row.map(i32::to_le_bytes).as_flattened());
        }
        self.close(table);
        Ok(presence)
    }

    /// Reads a table of shipments, whose `risk` is a formula of its columns and of some `parameters`.
    pub fn movements(
        &mut self,
        source: &SideSource,
        risk: Option<&str>,
        parameters: &Parameters,
        presence: Option<&Presence>,
    ) -> Result<Movements> {
        let (mut table, _) = self.open(source, &["source", "target"], MOVEMENTS)?;
        let sources = self.points_in(&mut table, &["source"], MOVEMENTS)?;
        let targets = self.points_in(&mut table, &["target"], MOVEMENTS)?;
        let ends = || sources.iter().zip(&targets).map(|(source, target)| [*source, *target]);
        ends().for_each(|ends| self.routes_checksum.add(ends.map(u32::to_le_bytes).as_flattened()));
        let risk =
            risk.map(|text| self.risk(&mut table, text, sources.len(), parameters)).transpose()?;
        let movements = match (table.find(&["step", "date"])?, table.find(&["rate"])?) {
            (Some(column), None) => {
                let rows: Vec<_> = ends().zip(self.known_steps(&mut table, column)?).collect();
                let is_idle = |(ends, step): &&([u32; 2], i32)| {
                    presence.is_some_and(|all| !all.allows(*ends, *step))
                };
                let idle = rows.iter().filter(is_idle).count();
                if idle > 0 {
                    table.notes.note(format!("{} of its {} shipments are from or to a point outside its spells, and cannot be infected", grouped(idle), grouped(rows.len())));
                }
                Movements::recorded(&rows, risk)
            }
            (None, Some(column)) => {
                let rates = table.numbers(column)?;
                self.routes_checksum.add(&Digest::of_numbers(&rates).to_le_bytes());
                Movements::regular(&ends().zip(rates).collect::<Vec<_>>(), risk)
            }
            (None, None) => return Err(table.lacks("step, date or rate", MOVEMENTS)),
            (Some(_), Some(_)) => {
                let hint = "put recorded shipments and regular ones into two files, and give --movements twice";
                return Err(Error::data(table.name(), "it has both steps and rates").hint(hint));
            }
        };
        let movements = movements.map_err(|error| in_table(&table, error))?;
        self.close(table);
        Ok(movements)
    }

    /// The steps in a `column` that must have no blank.
    fn known_steps(&mut self, table: &mut SideTable, column: usize) -> Result<Vec<i32>> {
        let steps = self.steps(table, &[column])?.remove(0);
        if let Some(row) = steps.iter().position(Option::is_none) {
            return Err(table
                .fault(row, format!("{} is empty", table.label(column)))
                .hint("fill it in, or delete the row"));
        }
        let steps: Vec<i32> = steps.into_iter().flatten().collect();
        steps.iter().for_each(|step| self.routes_checksum.add(&step.to_le_bytes()));
        Ok(steps)
    }

    /// The risk with this `text` in each of the `rows` of a `table`, checked at these `parameters`.
    fn risk(
        &mut self,
        table: &mut SideTable,
        text: &str,
        rows: usize,
        parameters: &Parameters,
    ) -> Result<PointFormula> {
        let (columns, names) =
            (table.found_names(), parameters.iter().map(|(name, _)| name).collect::<Vec<_>>());
        let is_column = columns.iter().any(|name| name == text);
        let formula = UnreadFormula::parse(
            "movement_risk",
            &if is_column { format!("`{text}`") } else { text.to_owned() },
            &names,
        )?;
        let names: Vec<String> = names.into_iter().map(String::from).collect();
        let mut terms = Vec::new();
        for term in formula.terms() {
            let unknown =
                |error| Error::usage(format!("--movement-risk, in {}: {error}", table.name()));
            let mut weight =
                Weight::among(columns.clone(), &term, &names).map_err(unknown)?.unchecked();
            let mut notes = std::mem::take(&mut table.notes);
            weight.read_texts(|column| Ok(Categories::of(&table.texts(column)?)), &mut notes)?;
            table.notes = notes;
            let cells = weight
                .columns
                .iter()
                .map(|column| table.numbers(*column))
                .collect::<Result<Vec<_>>>()?;
            let values =
                weight.values(rows, |row, slot| cells[slot][row], |row| row, |_| String::new())?;
            if let Some(row) = values.iter().position(|value| value.is_nan()) {
                return Err(table
                    .fault(row, format!("--movement-risk needs {term}, which is empty"))
                    .hint("fill it in, or delete the row"));
            }
            self.routes_checksum.add(&Digest::of_numbers(&values).to_le_bytes());
            terms.push(values);
        }
        let formula = formula.read(rows, &terms)?;
        let values = formula.values(parameters).map_err(|error| in_table(table, error))?;
        match values.iter().position(|risk| *risk > 1.0) {
            Some(row) => Err(table
                .fault(row, format!("--movement-risk is {}, and must be from 0 to 1", values[row]))
                .hint("write min(1, ...) to cap it")),
            None => Ok(formula),
        }
    }
}
