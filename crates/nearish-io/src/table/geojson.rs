//! GeoJSON points. Each is a row, and the features' properties are further columns.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::columns::{Coordinates, Header};
use super::{Cells, Request, Table, number};
use crate::crs::Crs;
use crate::error::quoted;
use crate::words::without_bom;
use crate::{Decimal, Error, Notes, Result, SpaceName};

/// A feature collection, a feature or a geometry.
#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type")]
    kind: String,
    id: Option<Value>,
    crs: Option<Box<Value>>,
    features: Option<Vec<Object>>,
    geometry: Option<Box<Object>>,
    coordinates: Option<Value>,
    properties: Option<Map<String, Value>>,
}

pub(super) struct GeoJson {
    name: String,
    header: Header,
    /// The properties of each feature, with its id.
    features: Vec<Map<String, Value>>,
    /// Each point, and the number of its feature.
    points: Vec<([f64; 2], usize)>,
}

pub(super) fn open(name: &str, bytes: &[u8], crs: &mut Option<Crs>) -> Result<GeoJson> {
    nearish::internal::ensure_memory(|| format!("reading {name}"), 12 * bytes.len() as u64)?;
    let text = String::from_utf8_lossy(without_bom(bytes));
    // Several objects in a row are newline-delimited GeoJSON.
    let objects = serde_json::Deserializer::from_str(&text).into_iter::<Object>();
    let objects = objects.collect::<Result<Vec<_>, _>>();
    let objects = objects
        .map_err(|error| Error::data(name, format!("cannot read it as GeoJSON: {error}")))?;
    let stated =
        objects.first().and_then(|object| object.crs.as_ref()?["properties"]["name"].as_str());
    if let Some(stated) = stated.filter(|_| crs.is_none()) {
        let unknown = |system| {
            Error::data(name, format!("its coordinate system {system} is unknown"))
                .hint("name it with --crs")
        };
        *crs = Some(Crs::parse(stated).map_err(unknown)?);
    }

    let (mut features, mut points, mut names) = (Vec::new(), Vec::new(), Map::new());
    for feature in objects
        .into_iter()
        .flat_map(|mut object| object.features.take().unwrap_or_else(|| vec![object]))
    {
        let place = || format!("{name}, feature {} (from 0)", features.len());
        let geometry = feature.geometry.as_deref().unwrap_or(&feature);
        let positions = match (&*geometry.kind, &geometry.coordinates) {
            ("Point", Some(position)) => std::slice::from_ref(position),
            ("MultiPoint", Some(Value::Array(positions))) => positions,
            ("Feature", _) => return Err(Error::data(place(), "it has no geometry")),
            (kind, _) => {
                return Err(Error::data(
                    place(),
                    format!("it is a {}, and only points are read", quoted(kind)),
                ));
            }
        };
        for position in positions {
            let pair = position[0].as_f64().zip(position[1].as_f64());
            let pair =
                pair.ok_or_else(|| Error::data(place(), "its coordinates are not two numbers"))?;
            points.push((pair.into(), features.len()));
        }
        let mut properties = feature.properties.unwrap_or_default();
        if let Some(id) = feature.id {
            properties.entry("id").or_insert(id);
        }
        properties
            .iter()
            .for_each(|(key, value)| _ = names.entry(key).or_insert(value.is_number().into()));
        features.push(properties);
    }
    let geometry = ["geometry.lon", "geometry.lat"].map(|name| (name.to_owned(), true));
    let mut header = Header::new(
        geometry
            .into_iter()
            .chain(names.into_iter().map(|(name, numeric)| (name, numeric == true))),
    );
    header.fixed = Some(Coordinates { columns: vec![0, 1], space: SpaceName::Sphere });
    Ok(GeoJson { name: name.to_owned(), header, features, points })
}

impl Table for GeoJson {
    fn header(&self) -> &Header {
        &self.header
    }

    fn cells(&mut self, request: &Request, _: &mut Notes) -> Result<Cells> {
        let mut cells = Cells::default();
        for (row, (point, feature)) in self.points.iter().enumerate() {
            let value = |column: usize| match point.get(column) {
                Some(coordinate) => Value::from(*coordinate),
                None => self.features[*feature]
                    .get(&self.header.columns[column].name)
                    .cloned()
                    .unwrap_or_default(),
            };
            for &column in &request.numbers {
                let value = value(column);
                let number = value
                    .as_f64()
                    .or_else(|| number::parse(value.as_str()?.as_bytes(), Decimal::Point));
                let ambiguous = value.as_str().is_some_and(|text| text.contains(','));
                cells.numbers.push(number.filter(|_| !ambiguous).ok_or_else(|| {
                    let problem = format!(
                        "{} holds {}, which is not a number",
                        self.header.label(column),
                        quoted(value.to_string())
                    );
                    Error::data(format_args!("{}, {}", self.name, self.locate(row)), problem)
                })?);
            }
            match request.text.map(value) {
                Some(Value::String(id)) => cells.ids.push(&id),
                Some(Value::Null) => cells.ids.push(""),
                Some(other) => cells.ids.push(&other.to_string()),
                None => {}
            }
        }
        Ok(cells)
    }

    fn locate(&self, row: usize) -> String {
        format!("feature {} (from 0)", self.points[row].1)
    }
}
