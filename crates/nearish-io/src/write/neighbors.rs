//! Writes neighborhoods, with a row for each neighbor.

use nearish::{Batch, Neighborhoods, Points, Work};

use super::Format;
use super::parquet::{Column, ParquetFile};
use super::points::write_rows;
use super::text::Text;
use crate::error::quoted;
use crate::{Ids, Output, Result};

/// What goes into the table of a batch of queries.
pub struct NeighborFile<'a> {
    /// The query points.
    pub queries: &'a Points,
    /// The number of each query, unless they count up from 0.
    pub labels: Option<&'a [u32]>,
    /// The names that those numbers stand for, if the queries are data points.
    pub label_ids: Option<&'a Ids>,
    /// The number of draws for each query.
    pub repeat: usize,
    /// The names of the data points.
    pub ids: Option<&'a Ids>,
    /// The data points, if distances are wanted.
    pub distances: Option<&'a Points>,
}

impl NeighborFile<'_> {
    /// Runs `batch` into `output`.
    pub fn write(&self, output: &mut Output, format: Format, batch: Batch) -> Result<Work> {
        let names =
            &["query", "draw", "point", "distance"][..3 + usize::from(self.distances.is_some())];
        let batch = batch.repeat(self.repeat);
        if format == Format::Parquet {
            let mut file = ParquetFile::new(output, names, &self.columns(&[]))?;
            let encode =
                |piece: Neighborhoods| self.columns(&self.rows(&piece).collect::<Vec<_>>());
            let work = batch.stream(encode, |piece| file.append(piece))?;
            return file.finish().map(|()| work);
        }
        // The header is written with the first piece, so that a refused query writes nothing.
        let (packer, header) = (output.packer(), names.join(",") + "\n");
        if self.queries.is_empty() {
            output.write(&*header)?;
        }
        let encode = |piece: Neighborhoods| {
            let mut text = Text::default();
            text.put(if piece.rows().start == 0 { &header } else { "" });
            self.rows(&piece).for_each(|row| self.line(&mut text, row));
            packer.pack(text.0)
        };
        batch.stream(encode, |piece| output.write_packed(&piece))
    }

    /// Writes the `expected` number of neighbors of each query.
    pub fn write_expected(
        &self,
        output: &mut Output,
        format: Format,
        expected: &[f64],
    ) -> Result<()> {
        if format == Format::Parquet {
            let labels = (0..expected.len()).map(|query| self.label(query));
            let columns =
                vec![Column::of_points(self.label_ids, labels), Column::Real(expected.to_vec())];
            let mut file = ParquetFile::new(output, &["query", "expected"], &columns)?;
            return file.append(columns).and_then(|()| file.finish());
        }
        output.write("query,expected\n")?;
        write_rows(output, expected.len(), |text, query| {
            text.id(self.label_ids, self.label(query)).put(",").figure(expected[query]).put("\n");
        })
    }

    /// The query, the draw and the point of each row.
    fn rows(&self, piece: &Neighborhoods) -> impl Iterator<Item = (usize, usize, u32)> {
        let draws =
            piece.rows().map(|row| (row / self.repeat, row % self.repeat)).zip(piece.iter());
        draws.flat_map(|((query, draw), points)| {
            points.iter().map(move |&point| (query, draw, point))
        })
    }

    /// What a message calls a query.
    pub fn name(&self, query: usize) -> String {
        let name = self.label_ids.map(|ids| quoted(ids.get(self.label(query) as usize)));
        let at = self.queries.point(query);
        format!("query {}, at {at:?}", name.unwrap_or(self.label(query).to_string()))
    }

    fn label(&self, query: usize) -> u32 {
        self.labels.map_or(query as u32, |numbers| numbers[query])
    }

    fn distance(&self, points: &Points, query: usize, point: u32) -> f64 {
        points.space().distance(self.queries.point(query), points.point(point as usize))
    }

    fn line(&self, text: &mut Text, (query, draw, point): (usize, usize, u32)) {
        text.id(self.label_ids, self.label(query))
            .put(",")
            .whole(draw)
            .put(",")
            .id(self.ids, point);
        if let Some(points) = self.distances {
            text.put(",").real(self.distance(points, query, point));
        }
        text.put("\n");
    }

    fn columns(&self, rows: &[(usize, usize, u32)]) -> Vec<Column> {
        let mut columns = vec![
            Column::of_points(self.label_ids, rows.iter().map(|row| self.label(row.0))),
            Column::Whole(rows.iter().map(|row| row.1 as i64).collect()),
            Column::of_points(self.ids, rows.iter().map(|row| row.2)),
        ];
        let distances =
            |points| rows.iter().map(|row| self.distance(points, row.0, row.2)).collect();
        columns.extend(self.distances.map(|points| Column::Real(distances(points))));
        columns
    }
}
