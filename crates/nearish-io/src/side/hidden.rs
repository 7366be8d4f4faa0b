//! The hidden events that a fit has stored.

use nearish::spread::Events;

use super::{SideReader, SideSource};
use crate::Result;

const SHAPE: &str = "this file is written by nearish fit, and should not be edited";

impl SideReader<'_> {
    /// The hidden events of each of so many `draws`.
    pub fn hidden_events(
        &mut self,
        source: &SideSource,
        draws: usize,
    ) -> Result<Vec<Vec<(u32, Events)>>> {
        let names = ["draw", "row", "infected", "onset", "recovered"];
        let (mut table, _) = self.open(source, &names, SHAPE)?;
        let mut columns = Vec::new();
        for name in names {
            let column = table.find(&[name])?.ok_or_else(|| table.lacks(name, SHAPE))?;
            columns.push(table.numbers(column)?);
        }
        let mut all = vec![Vec::new(); draws];
        let cell = |row: usize, column: usize| {
            Some(columns[column][row]).filter(|x| !x.is_nan()).map(|x| x as i32)
        };
        for row in 0..columns[0].len() {
            let [draw, point, infected, onset, recovered] =
                std::array::from_fn(|column| cell(row, column));
            let mut events = Events::default();
            events.infected = infected;
            events.onset = onset.or(Some(Events::NOT_YET));
            events.recovered = recovered.or(Some(Events::NOT_YET));
            match (draw.and_then(|draw| all.get_mut(draw as usize)), point) {
                (Some(own), Some(point @ 0..)) => own.push((point as u32, events)),
                _ => {
                    return Err(table
                        .fault(row, "it has no point, or its draw is not in draws.csv")
                        .hint(SHAPE));
                }
            }
        }
        Ok(all)
    }
}
