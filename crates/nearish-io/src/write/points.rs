//! Writes coordinates, with every digit.

use std::ops::Range;

use nearish::internal::ordered;
use nearish::{Points, Space};

use super::parquet::{Column, ParquetFile};
use super::text::Text;
use super::{Format, npy_header};
use crate::{Ids, Output, Result};

/// Calls `encode` for pieces of `count` rows on all threads, and `deliver` for each in order.
fn in_pieces<T: Send>(
    count: usize,
    encode: impl Fn(Range<usize>) -> T + Sync,
    deliver: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    const PIECE: usize = 1 << 14;
    let rows = |piece: usize| piece * PIECE..count.min((piece + 1) * PIECE);
    ordered(count.div_ceil(PIECE), |(): &mut (), piece, emit| emit(encode(rows(piece))), deliver)
}

/// Writes `count` rows, each as `row` formats it, on all threads.
pub(super) fn write_rows(
    output: &mut Output,
    count: usize,
    row: impl Fn(&mut Text, usize) + Sync,
) -> Result<()> {
    let packer = output.packer();
    let encode = |rows: Range<usize>| {
        let mut text = Text::default();
        rows.for_each(|number| row(&mut text, number));
        packer.pack(text.0)
    };
    in_pieces(count, encode, |piece| output.write_packed(&piece))
}

/// The columns that the coordinates of `points` are written in.
pub fn coordinate_names(points: &Points) -> &'static [&'static str] {
    match points.space() {
        Space::Sphere => &["lon", "lat"],
        Space::Hyperbolic => &["r", "phi"],
        _ => &["x", "y", "z"][..points.dimension()],
    }
}

/// Writes a point set, with its ids if it has any and the format has room for them.
pub fn write_points(
    output: &mut Output,
    format: Format,
    points: &Points,
    ids: Option<&Ids>,
) -> Result<()> {
    let ids = ids.filter(|ids| ids.rows().is_none());
    let mut names = coordinate_names(points).to_vec();
    names.extend(ids.map(|_| "id"));
    match format {
        Format::Npy => {
            output.write(npy_header("<f8", points.len() as u64, points.dimension()))?;
            write_rows(output, points.len(), |bytes, row| {
                points.point(row).iter().for_each(|x| bytes.0.extend(x.to_le_bytes()));
            })
        }
        Format::Parquet => {
            let columns = |rows: Range<usize>| -> Vec<Column> {
                let axis =
                    |axis| Column::Real(rows.clone().map(|row| points.point(row)[axis]).collect());
                let ids =
                    ids.map(|ids| Column::of_points(Some(ids), rows.clone().map(|row| row as u32)));
                (0..points.dimension()).map(axis).chain(ids).collect()
            };
            let mut file = ParquetFile::new(output, &names, &columns(0..0))?;
            in_pieces(points.len(), columns, |piece| file.append(piece))?;
            file.finish()
        }
        _ => {
            output.write(names.join(",") + "\n")?;
            write_rows(output, points.len(), |text, row| {
                for (x, separator) in points.point(row).iter().zip(["", ",", ","]) {
                    text.put(separator).real(*x);
                }
                if let Some(ids) = ids {
                    text.put(",").field(ids.get(row));
                }
                text.put("\n");
            })
        }
    }
}
