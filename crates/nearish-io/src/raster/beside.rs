//! What a raster's side files say about it. As in GDAL, `.aux.xml` takes precedence over the
//! raster's own tags, and those over a world file.

use quick_xml::events::Event;

use super::Header;
use crate::crs::Crs;
use crate::input::Input;
use crate::{Error, Result};

/// Completes the `header` of one `band`, which counts from 1.
pub(super) fn complete(header: &mut Header, band: u32, input: &mut Input) -> Result<()> {
    if header.transform.is_none() {
        if let Some((name, text)) = input.text_beside(&[".tfw", ".tifw", ".tiffw", ".wld"])? {
            let [a, d, b, e, x, y] =
                six(&name, text.split_whitespace().map(|word| word.replace(',', ".")))?;
            // A world file places the center of the first cell.
            header.transform = Some([x - (a + b) / 2.0, a, b, y - (d + e) / 2.0, d, e]);
            input.notes.guess(format!("its place is from {name}"));
        } else if let Some((name, _)) = input.text_beside(&[".tab"])? {
            header.crs = Some(Err(format!("in the MapInfo file {name}")));
        }
    }
    if header.crs.is_none() {
        header.crs = Crs::beside(input)?;
    }
    let Some((name, text)) = input.text_beside(&["+.aux.xml"])? else { return Ok(()) };
    for (element, text) in elements(&text, band).map_err(|error| Error::data(&name, error))? {
        let number = || {
            crate::words::number(text.trim().as_bytes())
                .ok_or_else(|| Error::data(&name, format!("its {element} is not a number")))
        };
        match &*element {
            "SRS" | "WKT" if !text.trim().is_empty() => header.crs = Crs::stated(&text),
            "GeoTransform" => {
                header.transform = Some(six(&name, text.split(',').map(String::from))?)
            }
            "GCPList" | "SourceGCPs" if header.transform.is_none() => {
                header.crs = Some(Err(format!("of scattered control points in {name}")))
            }
            "NoDataValue" => header.nodata = Some(number()?),
            "Scale" => header.scale = number()?,
            "Offset" => header.offset = number()?,
            "UnitType" => header.unit = Some(text.clone()),
            _ => continue,
        }
        input.notes.guess(format!("its {element} is from {name}"));
    }
    Ok(())
}

fn six(file: &str, words: impl Iterator<Item = String>) -> Result<[f64; 6]> {
    let numbers: Option<Vec<f64>> = words.map(|word| word.trim().parse().ok()).collect();
    numbers
        .and_then(|all| all.try_into().ok())
        .ok_or_else(|| Error::data(file, "the place of a raster must be six numbers"))
}

/// The name and the text of each element, except for other bands and for free metadata.
fn elements(xml: &str, band: u32) -> Result<Vec<(String, String)>, quick_xml::Error> {
    let (mut reader, mut found, mut text) =
        (quick_xml::Reader::from_str(xml), Vec::new(), String::new());
    loop {
        match reader.read_event()? {
            Event::Start(tag) => {
                let value = |key: &str| {
                    tag.try_get_attribute(key).ok().flatten().map(|found| found.value.to_string())
                };
                let is_other_band = value("band").is_some_and(|number| number != band.to_string());
                if is_other_band
                    || (tag.name().as_ref() == "Metadata"
                        && value("domain").as_deref() != Some("xml:ESRI"))
                {
                    reader.read_to_end(tag.name())?;
                }
                text.clear();
            }
            Event::Text(piece) => text += &piece,
            Event::GeneralRef(entity) => {
                text += quick_xml::escape::resolve_predefined_entity(&entity).unwrap_or(" ")
            }
            Event::End(tag) => {
                found.push((tag.name().as_ref().to_owned(), std::mem::take(&mut text)))
            }
            Event::Eof => return Ok(found),
            _ => {}
        }
    }
}
