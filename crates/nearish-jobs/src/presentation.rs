//! The options that make a report its reader's.

use std::path::PathBuf;

use clap::Args;
use nearish_io::{Date, Options, Result, read_outline};
use nearish_plot::{Presentation, Words};

use crate::ensure;
use crate::point_set::PointSet;
use crate::session::Session;

/// The title, the words and the outline of a report.
#[derive(Args, Clone)]
pub(crate) struct PresentationOptions {
    /// The title of the report
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// The report's words for a point, a step and a unit of size, such as farm,day,animal. An
    /// irregular plural follows a slash, as in person/people
    #[arg(long, value_name = "POINT[,STEP[,SIZE]]")]
    words: Option<String>,
    /// Polygons or lines to draw on the maps, as GeoJSON, a shapefile or a GeoPackage
    #[arg(long, value_name = "FILE")]
    outline: Option<PathBuf>,
}

impl PresentationOptions {
    /// The presentation for a `set` of points that was `read` so.
    pub(crate) fn read<const N: usize>(
        &self,
        set: &PointSet<N>,
        read: &Options,
        day_zero: Option<Date>,
        session: &Session,
    ) -> Result<Presentation> {
        let words: Vec<&str> =
            self.words.iter().flat_map(|all| all.split(',')).map(str::trim).collect();
        ensure(
            words.len() <= 3 && words.iter().all(|word| word.chars().count() <= 60),
            "--words takes up to three short words, for a point, a step and a unit of size, such as farm,day,animal",
        )?;
        let outline = self
            .outline
            .as_deref()
            .map(|path| read_outline(path, read, set.points.space(), set.projection));
        let outline = outline.transpose()?.unwrap_or_default();
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        let overlaps = |axis: usize| {
            let [low, high] = range(&mut outline.iter().flatten().map(|vertex| vertex[axis]));
            let [least, most] =
                range(&mut set.points.iter().map(|point| point.get(axis).copied().unwrap_or(0.0)));
            low <= most && least <= high
        };
        if let Some(path) = self.outline.as_ref().filter(|_| !overlaps(0) || !overlaps(1)) {
            session.observer.warn(&format!("{} lies nowhere near the points, so the maps do not show it. Is it in the same coordinate system?", path.display()));
        }
        Ok(Presentation {
            title: self.title.clone(),
            words: Words::new(&words, day_zero.is_some()),
            outline,
            day_zero,
            name: set.name.clone(),
        })
    }
}
