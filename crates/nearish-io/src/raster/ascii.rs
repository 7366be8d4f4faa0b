//! ESRI ASCII grids, read as a stream of words.

use std::collections::HashMap;
use std::io::BufReader;

use super::{Header, Raster, geotiff};
use crate::error::quoted;
use crate::input::Input;
use crate::words::{Words, key};
use crate::{Error, Result, grouped};

pub(super) fn read(
    input: &mut Input,
    start: impl FnOnce(Header, &mut Input) -> Result<Raster>,
) -> Result<Raster> {
    let (name, length) = (input.name.clone(), input.length);
    let mut words = Words::new(BufReader::with_capacity(1 << 16, input.take_reader()), &name);
    let mut fields = HashMap::new();
    while let Some(key) = words.next()?.and_then(key) {
        words.next()?;
        if key != "byteorder" && fields.insert(key, words.number()?).is_some() {
            return Err(words.fault(format!("the header has {key} twice")));
        }
    }
    let header = header(&name, &fields)?;
    let (width, height) = (header.width, header.height);
    let short = |found: &str| Error::cut_off(&name, format!("{width} by {height} cells"), found);
    if let Some(length) = length.filter(|length| width.saturating_mul(height) > length / 2) {
        return Err(short(&format!("only {} bytes", grouped(length))));
    }
    let mut raster = start(header, input)?;
    let mask = geotiff::mask_beside(input, &raster)?.unwrap_or_default();

    let mut values = Vec::new();
    for row in 0..raster.window.rows.end {
        nearish::internal::checkpoint()?;
        values.clear();
        for column in 0..width {
            if words.word.is_empty() {
                return Err(short(&grouped(u64::from(row) * width + column)));
            }
            values.push(words.number()?);
            words.next()?;
        }
        raster.add(row, 0, values.iter().copied(), &mask)?;
    }
    if u64::from(raster.window.rows.end) == height && !words.word.is_empty() {
        let found = quoted(&words.word);
        return Err(words.fault(format!(
            "{found} follows the {width} by {height} cells that the header promises"
        )));
    }
    Ok(raster)
}

fn header(name: &str, fields: &HashMap<&str, f64>) -> Result<Header> {
    let get = |keys: &[&str]| {
        let found = keys.iter().find_map(|key| fields.get(key).copied());
        found.ok_or_else(|| {
            Error::data(name, format!("the grid's header lacks {}", keys.join(" or ")))
        })
    };
    let positive = |keys: &[&str], whole: bool| match get(keys)? {
        value if value > 0.0 && (!whole || value.fract() == 0.0) => Ok(value),
        value => Err(Error::data(name, format!("{} cannot be {value}", keys[0]))),
    };
    let (width, height) = (positive(&["ncols"], true)?, positive(&["nrows"], true)?);
    let (dx, dy) = (positive(&["cellsize", "dx"], false)?, positive(&["cellsize", "dy"], false)?);
    let edge = |keys: [&str; 2], size: f64| {
        get(&keys)
            .map(|value| if fields.contains_key(keys[0]) { value } else { value - size / 2.0 })
    };
    let (west, south) =
        (edge(["xllcorner", "xllcenter"], dx)?, edge(["yllcorner", "yllcenter"], dy)?);
    // The header may give the nodata value with fewer or more digits than the cells do.
    let nodata = get(&["nodata_value", "nodata"]).ok();
    let transform = Some([west, dx, 0.0, south + height * dy, 0.0, -dy]);
    Ok(Header {
        width: width as u64,
        height: height as u64,
        transform,
        crs: None,
        nodata,
        single: true,
        scale: 1.0,
        offset: 0.0,
        unit: None,
    })
}
