//! Tables of hidden degrees.

use nearish::graph::Positions;

use super::{Cells, Request, Table};
use crate::hidden_degrees::{HiddenDegrees, check_kappa};
use crate::{Error, Notes, Options, Result};

/// Reads the columns `kappa` and perhaps `theta` of the `table` in the file `name`.
pub(super) fn read(
    name: &str,
    table: &mut dyn Table,
    options: &Options,
    mut notes: Notes,
) -> Result<HiddenDegrees> {
    let header = table.header().clone();
    let has =
        |wanted: &str| !header.matching(|name| super::names::plain(name) == wanted).is_empty();
    let names = if has("theta") { &["kappa", "theta"][..] } else { &["kappa"] };
    let request = Request {
        numbers: names.iter().map(|column| header.find(name, column)).collect::<Result<_>>()?,
        text: options.id_column.as_ref().map(|column| header.find(name, column)).transpose()?,
        small: 0,
        is_angular: false,
    };
    let Cells { numbers, ids } = table.cells(&request, &mut notes)?;
    for (row, values) in numbers.chunks(names.len()).enumerate() {
        let checked = match values.iter().position(|x| !x.is_finite()) {
            Some(gap) => Err(format!("{} is empty or infinite", names[gap])),
            None => check_kappa(values[0]),
        };
        checked
            .map_err(|problem| Error::data(format!("{name}, {}", table.locate(row)), problem))?;
    }
    let column =
        |first: usize| numbers.iter().skip(first).step_by(names.len()).copied().collect::<Vec<_>>();
    let positions = if names.len() == 2 { Positions::Angles(column(1)) } else { Positions::Random };
    match &positions {
        Positions::Angles(angles) if angles.iter().any(|angle| angle.abs() > 13.0) => {
            notes.warn("theta is read as radians, and some of it is beyond two turns; convert it if it is in degrees");
        }
        Positions::Random if ["phi", "angle", "θ", "inf.theta"].into_iter().any(has) => {
            notes.warn(
                "it has no column theta, so the angles are drawn; rename its angles to use them",
            );
        }
        _ => {}
    }
    Ok(HiddenDegrees {
        kappa: column(0),
        positions,
        ids: request.text.map(|_| ids),
        beta: None,
        mu: None,
        notes,
    })
}
