//! Histories: tables of what has been observed of an outbreak.

use std::collections::BTreeMap;

use nearish::spread::Events;

use super::{Origin, SideReader, SideSource};
use crate::table::SideTable;
use crate::{Error, Result};

const SHAPE: &str = "a history has the column point, and any of infected, onset, recovered, reported, culled and vaccinated";

/// One row of one of several tables.
#[derive(Clone, Copy, Debug)]
struct Row {
    table: usize,
    number: usize,
    events: Events,
}

/// The rows of some histories, by their points.
#[derive(Clone, Debug, Default)]
pub struct Observed {
    origins: Vec<Origin>,
    rows: BTreeMap<u32, Vec<Row>>,
}

impl Observed {
    /// The number and the events of each point.
    pub fn events(&self) -> Vec<(u32, Events)> {
        let merged = |rows: &[Row]| {
            // A step that is known is lower than one that only says "not yet".
            let step = |field: usize| rows.iter().filter_map(|row| row.events.steps()[field]).min();
            Events::from(std::array::from_fn(step))
        };
        self.rows.iter().map(|(point, rows)| (*point, merged(rows))).collect()
    }

    /// Where the rows of a `point` are, if it has any.
    pub fn locate(&self, point: u32) -> Option<String> {
        let places = self.rows.get(&point)?.iter().take(6).map(|row| self.place(row));
        Some(places.collect::<Vec<_>>().join(" and "))
    }

    fn place(&self, row: &Row) -> String {
        self.origins[row.table].locate(row.number)
    }

    /// Adds a `row` for a `point`, unless it gives an event another step than an earlier row does.
    fn add(&mut self, point: u32, row: Row) -> Result<()> {
        let known = |row: &Row, field: usize| {
            row.events.steps()[field].filter(|step| *step != Events::NOT_YET)
        };
        let earlier = self.rows.get(&point).map_or(&[][..], Vec::as_slice);
        for (other, field) in
            earlier.iter().flat_map(|other| (0..6).map(move |field| (other, field)))
        {
            if let Some((first, second)) =
                known(other, field).zip(known(&row, field)).filter(|(a, b)| a != b)
            {
                let places = format!("{} and {}", self.place(other), self.place(&row));
                let problem = format!(
                    "they contradict each other: {} is step {first} in one, and step {second} in the other",
                    Events::NAMES[field]
                );
                return Err(Error::data(places, problem)
                    .hint("a point has each event only once, so keep one of the two"));
            }
        }
        if earlier.iter().all(|other| other.events != row.events) {
            self.rows.entry(point).or_default().push(row);
        }
        Ok(())
    }
}

impl SideReader<'_> {
    /// Reads some histories, and merges the rows of each point.
    pub fn history(&mut self, sources: &[SideSource]) -> Result<Observed> {
        let mut observed = Observed::default();
        for (number, source) in sources.iter().enumerate() {
            let (mut table, origin) =
                self.open(source, &[&["point"][..], &Events::NAMES].concat(), SHAPE)?;
            observed.origins.push(origin);
            let points = self.points(&mut table, SHAPE)?;
            let mut events = self.events(&mut table, points.len())?;
            if is_of_one_run(&mut table, &events)? {
                table.notes.note("it lists the events of a run, so a blank onset or recovery is taken not to have happened yet");
                for events in events.iter_mut().filter(|events| events.is_case()) {
                    events.onset.get_or_insert(Events::NOT_YET);
                    events.recovered.get_or_insert(Events::NOT_YET);
                }
            }
            let empty = events.iter().filter(|events| **events == Events::default()).count();
            if empty > 0 {
                table.notes.note(format!(
                    "{} of its rows have no step or date, and say nothing",
                    crate::grouped(empty)
                ));
            }
            for (row, (point, events)) in points.into_iter().zip(events).enumerate() {
                observed.add(point, Row { table: number, number: row, events })?;
            }
            self.close(table);
        }
        Ok(observed)
    }

    /// The events in each of the `rows` of a `table`.
    fn events(&self, table: &mut SideTable, rows: usize) -> Result<Vec<Events>> {
        let columns =
            Events::NAMES.iter().map(|name| table.find(&[name])).collect::<Result<Vec<_>>>()?;
        let present: Vec<usize> = columns.iter().flatten().copied().collect();
        if present.is_empty() {
            return Err(table.lacks("of events", SHAPE));
        }
        let mut steps = self.steps(table, &present)?.into_iter();
        let fields: Vec<_> =
            columns.iter().map(|column| column.and_then(|_| steps.next())).collect();
        let events =
            |row: usize| Events::from(std::array::from_fn(|field| fields[field].as_ref()?[row]));
        Ok((0..rows).map(events).collect())
    }
}

/// Whether a `table` with these `events` is what `--events` wrote for a run, with nothing left out.
/// It is an error if it has several runs.
fn is_of_one_run(table: &mut SideTable, events: &[Events]) -> Result<bool> {
    let Some(route) = table.find(&["route"])? else { return Ok(false) };
    for name in ["policy", "run"] {
        let Some(column) = table.find(&[name])? else { continue };
        let values = table.texts(column)?;
        if let Some(row) = values.iter().position(|value| value != values.get(0)) {
            let problem = format!("another {name} begins here, and a history is of one outbreak");
            return Err(table.fault(row, problem).hint(format!("keep the rows of one {name}")));
        }
    }
    let (Some(source), Some(_)) = (table.find(&["source"])?, table.find(&["recovered"])?) else {
        return Ok(false);
    };
    [route, source].into_iter().for_each(|column| table.pass_over(column));
    let is_whole = |one: &Events| {
        one.infected.is_some() && (one.onset.is_some() || one.recovered.or(one.reported).is_none())
    };
    Ok(events.iter().filter(|one| one.is_case()).all(is_whole)
        && events.iter().any(|one| one.onset.is_some()))
}
