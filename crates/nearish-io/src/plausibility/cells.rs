//! Signs that the cells of a raster are not counts of people.

use crate::{Notes, grouped};

/// The two highest values among some cells.
#[derive(Default)]
pub(crate) struct TopValues {
    highest: f64,
    /// The number of cells that have the highest value.
    count: u64,
    second: f64,
}

impl TopValues {
    #[inline]
    pub(crate) fn add(&mut self, value: f64) {
        if value > self.highest {
            *self = Self { highest: value, count: 1, second: self.highest };
        } else if value == self.highest {
            self.count += 1;
        } else {
            self.second = self.second.max(value);
        }
    }
}

/// Checks the `top` values of a raster, and the `unit` of its cells if they are read as counts.
pub(crate) fn check_cells(top: &TopValues, unit: Option<&str>, notes: &mut Notes) {
    // These are the highest values of the types of integers, and runs of nines.
    const MARKS: [f64; 10] =
        [127., 255., 999., 9999., 32767., 65535., 99999., 999999., 2147483647., 4294967295.];
    let TopValues { highest, count, second } = *top;
    if MARKS.contains(&highest) && count >= 3 && second < 0.8 * highest {
        notes.warn(format!(
            "{} cells hold {highest}, and no other holds over {second}. They are read as people; if \
             they are empty, pass --nodata {highest}",
            grouped(count)
        ));
    }
    let is_density = |unit: &&str| {
        let unit = unit.to_lowercase();
        ["densit", "km2", "km^2", "km²", "km-2", "sqkm", "sq km", "square k"]
            .iter()
            .any(|word| unit.contains(word))
    };
    if let Some(unit) = unit.filter(is_density) {
        notes.warn(format!(
            "its cells are labeled {unit:?}, and are read as counts; if they hold people per km², pass --density"
        ));
    }
}
