//! GeoJSON points. The features' properties are further columns.

use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::columns::Header;
use super::layer::{Fault, Features, Layer, Vertices};
use super::typed::{Typed, Value, Visit};
use crate::code_page::without_bom;
use crate::crs::{Crs, Stated};
use crate::error::quoted;
use crate::{Error, Result, SpaceName};

/// A feature collection, a feature or a geometry.
#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type")]
    kind: String,
    id: Option<Json>,
    #[serde(alias = "coordRefSys")]
    crs: Option<Box<Json>>,
    features: Option<Vec<Object>>,
    geometry: Option<Box<Object>>,
    geometries: Option<Vec<Object>>,
    coordinates: Option<Json>,
    properties: Option<Json>,
}

/// The properties of each feature, with its id.
struct Properties(Header, Vec<Map<String, Json>>);

pub(super) fn open(
    name: &str,
    mut bytes: Vec<u8>,
    takes_lines: bool,
) -> Result<(Layer<'static>, Stated)> {
    nearish::internal::ensure_memory(|| format!("reading {name}"), 12 * bytes.len() as u64)?;
    // Several objects may follow one another, each on a line or after a record separator.
    bytes.iter_mut().filter(|byte| **byte == 0x1e).for_each(|byte| *byte = b' ');
    let text = str::from_utf8(without_bom(&bytes)).map_err(|error| {
        Error::data(name, format!("GeoJSON must be UTF-8: {error}"))
            .hint("convert it, as with iconv -f windows-1252 -t utf-8")
    })?;
    let objects: Result<Vec<Object>, _> =
        serde_json::Deserializer::from_str(text).into_iter().collect();
    let objects = objects
        .map_err(|error| Error::data(name, format!("cannot read it as GeoJSON: {error}")))?;

    let (mut features, mut rows, mut names, mut systems) =
        (Features::new(takes_lines), Vec::new(), Map::new(), Vec::new());
    for mut object in objects {
        let (outer, members) = (object.crs.clone(), object.features.take());
        for feature in members.unwrap_or_else(|| vec![object]) {
            features.add(name, |points| read(&feature, points))?;
            let own = feature
                .geometry
                .as_ref()
                .and_then(|geometry| geometry.crs.as_ref())
                .or(feature.crs.as_ref())
                .or(outer.as_ref());
            if !systems.iter().any(|known: &Option<Box<Json>>| known.as_ref() == own)
                && systems.len() < 2
            {
                systems.push(own.cloned());
            }
            let mut properties =
                if let Some(Json::Object(all)) = feature.properties { all } else { Map::new() };
            if let Some(id) = feature.id {
                properties.entry("id").or_insert(id);
            }
            properties
                .iter()
                .for_each(|(key, value)| _ = names.entry(key).or_insert(value.is_number().into()));
            rows.push(properties);
        }
    }
    let stated = match &systems[..] {
        [] | [None] => None,
        [Some(crs)] => Some(system(crs)),
        _ => Some(Err("that differs from one feature to another".to_owned())),
    };
    let header = Header::new(names.into_iter().map(|(name, numeric)| (name, numeric == true)));
    let mut layer =
        Layer::new(name, features, Some(Box::new(Properties(header, rows))), SpaceName::Sphere)?;
    if matches!(stated, Some(Err(_))) {
        layer.leave_the_sphere();
    }
    Ok((layer, stated))
}

/// The system of a `crs` member, in any of the forms from before RFC 7946.
fn system(crs: &Json) -> Result<Crs, String> {
    match (
        crs.as_str().or(crs["properties"]["name"].as_str()),
        crs["properties"]["code"].to_string().trim_matches('"').parse(),
    ) {
        (Some(name), _) => Crs::parse(name),
        (None, Ok(code)) => Crs::from_code(code),
        (None, Err(_)) => Err(quoted(crs.to_string())),
    }
}

fn read(object: &Object, points: &mut Vertices) -> Result<(), Fault> {
    match (&*object.kind, &object.coordinates) {
        ("Point", position) => position.iter().try_for_each(|position| add(position, points)),
        ("MultiPoint", Some(Json::Array(positions))) => {
            positions.iter().try_for_each(|position| add(position, points))
        }
        ("LineString" | "MultiLineString" | "Polygon" | "MultiPolygon", Some(lines))
            if points.takes_lines =>
        {
            add_lines(lines, points)
        }
        ("Feature", _) => object.geometry.iter().try_for_each(|geometry| read(geometry, points)),
        ("GeometryCollection", _) => {
            object.geometries.iter().flatten().try_for_each(|geometry| read(geometry, points))
        }
        (kind, _) => Err(Fault::NoPoint(quoted(kind))),
    }
}

fn add(position: &Json, points: &mut Vertices) -> Result<(), Fault> {
    match (position[0].as_f64(), position[1].as_f64()) {
        (Some(x), Some(y)) => points.push([x, y, position[2].as_f64().unwrap_or(f64::NAN)]),
        _ if position.as_array().is_some_and(|all| all.iter().all(Json::is_null)) => {}
        _ => return Err(Fault::Damaged),
    }
    Ok(())
}

/// Adds a list of positions, or a list of such lists at any depth.
fn add_lines(lines: &Json, points: &mut Vertices) -> Result<(), Fault> {
    let items = lines.as_array().ok_or(Fault::Damaged)?;
    if !lines[0][0].is_number() {
        return items.iter().try_for_each(|item| add_lines(item, points));
    }
    items.iter().try_for_each(|position| add(position, points)).map(|()| points.end_line())
}

impl Typed for Properties {
    fn header(&self) -> &Header {
        &self.0
    }

    fn rows(&self) -> usize {
        self.1.len()
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        for properties in &self.1 {
            match properties.get(&self.0.columns[column].name).unwrap_or(&Json::Null) {
                Json::Null => visit(Value::Missing),
                Json::Number(number) if !number.is_f64() => {
                    visit(number.as_i128().map_or(Value::Missing, Value::Whole))
                }
                Json::String(text) => visit(Value::Bytes(text.as_bytes())),
                other => visit(Value::Bytes(other.to_string().as_bytes())),
            }
        }
        Ok(())
    }
}
