//! Coordinate systems in PROJJSON, as GeoParquet has them.

use serde_json::Value;

use super::{Crs, wkt};

pub(super) fn parse(text: &str) -> Result<Crs, String> {
    let whole: Value = serde_json::from_str(text).map_err(|_| crate::error::quoted(text))?;
    let mut crs = &whole;
    while let Some(inner) = crs.get("source_crs").or(crs["components"].get(0)) {
        crs = inner;
    }
    let (id, name) =
        (crs.get("id").unwrap_or(&crs["ids"][0]), crs["name"].as_str().unwrap_or("without a name"));
    let code = format!(
        "{}:{}",
        id["authority"].as_str().unwrap_or(""),
        id["code"].to_string().trim_matches('"')
    );
    Crs::parse(&code)
        .or_else(|_| wkt::parse(&as_text(crs).ok_or_else(|| crate::error::quoted(name))?))
}

/// The factor of a `unit` to meters, radians or 1, with its keyword.
fn unit(unit: &Value) -> Option<String> {
    let (keyword, factor) = match (unit.as_str(), unit["type"].as_str()) {
        (Some("degree"), _) => ("ANGLEUNIT", 1f64.to_radians()),
        (Some("metre"), _) => ("LENGTHUNIT", 1.0),
        (Some("unity"), _) => ("SCALEUNIT", 1.0),
        (_, Some("AngularUnit")) => ("ANGLEUNIT", unit["conversion_factor"].as_f64()?),
        (_, Some("LinearUnit")) => ("LENGTHUNIT", unit["conversion_factor"].as_f64()?),
        _ => return None,
    };
    Some(format!("{keyword}[\"unit\",{factor}]"))
}

/// A number that has its own unit, or else the `usual` one, in meters or degrees.
fn measure(value: &Value, usual: f64) -> Option<f64> {
    value.as_f64().or_else(|| {
        Some(
            value["value"].as_f64()?
                * value["unit"]["conversion_factor"].as_f64().map_or(1.0, |factor| factor / usual),
        )
    })
}

/// The EPSG code of a method or a parameter, if it has one. Codes are stable, while names change
/// over the years.
fn code(item: &Value) -> String {
    let code = item["id"]["code"].as_u64().filter(|_| item["id"]["authority"] == "EPSG");
    code.map(|code| format!(",ID[\"EPSG\",{code}]")).unwrap_or_default()
}

/// The same system in the second version of well-known text.
fn as_text(crs: &Value) -> Option<String> {
    let base = crs.get("base_crs").unwrap_or(crs);
    let datum = base.get("datum").unwrap_or(&base["datum_ensemble"]);
    let shape = &datum["ellipsoid"];
    let major = measure(shape.get("radius").unwrap_or(&shape["semi_major_axis"]), 1.0)?;
    let by_minor = measure(&shape["semi_minor_axis"], 1.0)
        .filter(|minor| *minor < major)
        .map(|minor| major / (major - minor));
    let flattening = shape["inverse_flattening"].as_f64().or(by_minor).unwrap_or(0.0);
    let meridian = measure(&datum["prime_meridian"]["longitude"], 1f64.to_radians()).unwrap_or(0.0);
    let degree = unit(&"degree".into())?;
    let datum = format!(
        "DATUM[\"datum\",ELLIPSOID[\"shape\",{major},{flattening}]],PRIMEM[\"meridian\",{meridian},{degree}]"
    );
    let (name, axes) = (
        Value::from(crs["name"].as_str()?.replace('"', "")),
        crs["coordinate_system"]["axis"].as_array()?,
    );
    let own_unit = unit(&axes.first()?["unit"])?;
    let Some(conversion) = crs.get("conversion") else {
        return (crs["type"] == "GeographicCRS")
            .then(|| format!("GEOGCRS[{name},{datum},{own_unit}]"));
    };
    let mut text = format!(
        "PROJCRS[{name},BASEGEOGCRS[\"base\",{datum}],CONVERSION[\"own\",METHOD[{}{}]",
        conversion["method"]["name"],
        code(&conversion["method"])
    );
    for parameter in conversion["parameters"].as_array()? {
        text += &format!(
            ",PARAMETER[{},{},{}{}]",
            parameter["name"],
            parameter["value"],
            unit(&parameter["unit"])?,
            code(parameter)
        );
    }
    let axes: String = axes
        .iter()
        .map(|axis| format!("AXIS[\"axis\",{}],", axis["direction"].as_str().unwrap_or("")))
        .collect();
    Some(format!("{text}],CS[Cartesian,2],{axes}{own_unit}]"))
}
