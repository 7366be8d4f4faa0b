//! The points of a shapefile, after ESRI's technical description of 1998.

use super::dbase::Dbase;
use super::layer::{Fault, Features, Layer, Vertices};
use super::typed::Typed;
use crate::input::Input;
use crate::{Error, Options, Result, SpaceName};

const HEADER: usize = 100;

fn word<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

/// A length or an offset, which the file gives in pairs of bytes.
fn length(bytes: &[u8], at: usize) -> Option<usize> {
    word(bytes, at).map(|word| 2 * u32::from_be_bytes(word) as usize)
}

pub(super) fn open(input: &mut Input, options: &Options) -> Result<Layer<'static>> {
    let (bytes, name) = (input.bytes()?, input.name.clone());
    if name.to_lowercase().ends_with(".shx") {
        return Err(Error::data(name, "this file is the index of a shapefile")
            .hint("name the .shp file beside it"));
    }
    let promised = length(&bytes, 24).unwrap_or(HEADER).max(HEADER);
    let Some(bytes) = bytes.get(..promised) else {
        return Err(Error::too_short(&name, promised, bytes.len() as u64));
    };
    // A file that was edited in place has stale records, which only its index leaves out.
    let index = input.beside(&[".shx"])?.map(|mut index| index.bytes()).transpose()?;
    let starts: Vec<usize> = match &index {
        Some(index) if length(index, 24) != Some(index.len()) => {
            return Err(Error::data(name, "the .shx file beside it is damaged or cut off")
                .hint("without that file, the records are read in turn"));
        }
        Some(index) => {
            (HEADER..index.len()).step_by(8).filter_map(|at| length(index, at)).collect()
        }
        None => std::iter::successors(Some(HEADER), |at| Some(at + 8 + length(bytes, at + 4)?))
            .filter(|at| *at < bytes.len())
            .collect(),
    };
    let attributes = Dbase::beside(input, options)?;
    let (mut features, mut spent) = (Features::new(input.takes_lines), 0);
    for (number, start) in starts.into_iter().enumerate() {
        let record =
            length(bytes, start + 4).and_then(|length| bytes.get(start + 8..)?.get(..length));
        // Records do not overlap, so together they are no longer than the file.
        spent += record.map_or(0, <[u8]>::len);
        match attributes.as_ref().is_some_and(|table| table.is_deleted(number)) {
            true => features.skip(),
            false => features.add(&name, |points| {
                shape(record.filter(|_| spent <= bytes.len()).ok_or(Fault::Damaged)?, points)
            })?,
        }
    }
    Layer::new(
        &name,
        features,
        attributes.map(|table| Box::new(table) as Box<dyn Typed>),
        SpaceName::Euclidean,
    )
}

fn shape(record: &[u8], points: &mut Vertices) -> Result<(), Fault> {
    let whole = |at: usize| {
        word(record, at).map(|word| u32::from_le_bytes(word) as usize).ok_or(Fault::Damaged)
    };
    let real = |at: usize| word(record, at).map(f64::from_le_bytes).ok_or(Fault::Damaged);
    // The number of points, where the first one's x is, and where its z is.
    let (count, first, heights) = match whole(0)? {
        0 => return Ok(()),
        kind @ (1 | 11 | 21) => (1, 4, (kind == 11).then_some(20)),
        kind @ (8 | 18 | 28) => (whole(36)?, 40, (kind == 18).then_some(56 + 16 * whole(36)?)),
        3 | 13 | 23 | 5 | 15 | 25 if points.takes_lines => {
            let (parts, count) = (whole(36)?, whole(40)?);
            let (first, mut next) = (44 + 4 * parts, 1);
            for number in 0..count {
                if next < parts && whole(44 + 4 * next)? == number {
                    points.end_line();
                    next += 1;
                }
                points.push([real(first + 16 * number)?, real(first + 16 * number + 8)?, f64::NAN]);
            }
            points.end_line();
            return Ok(());
        }
        3 | 13 | 23 => return Err(Fault::NoPoint("line".into())),
        5 | 15 | 25 | 31 => return Err(Fault::NoPoint("polygon".into())),
        _ => return Err(Fault::Damaged),
    };
    for number in 0..count {
        let z = heights.map_or(Ok(f64::NAN), |first| real(first + 8 * number))?;
        // The format's mark for no data is any number below -10³⁸.
        let point = [real(first + 16 * number)?, real(first + 16 * number + 8)?, z];
        points.push(point.map(|x| if x < -1e38 { f64::NAN } else { x }));
    }
    Ok(())
}
