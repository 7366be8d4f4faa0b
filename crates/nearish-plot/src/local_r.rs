//! The map of local R, which shows where an outbreak can take off.

use nearish::Points;
use nearish_io::grouped;

use crate::grid::MapGrid;
use crate::labels::label;
use crate::layout::place;
use crate::map::{legend, shade};
use crate::paint::Image;
use crate::presentation::Presentation;

/// The local R of each of some points.
#[derive(Clone, Copy)]
pub struct LocalR<'a> {
    /// The points.
    pub points: &'a Points,
    /// Their values.
    pub values: &'a [f64],
}

impl LocalR<'_> {
    /// The mean, the highest, and how many are above 1, in a sentence.
    pub fn describe(self) -> String {
        let (values, above) =
            (self.values.iter(), self.values.iter().filter(|r| **r > 1.0).count());
        format!(
            "Local R has a mean of {:.3} and a maximum of {:.3}. It is above 1 at {} points ({:.1}%).",
            values.clone().sum::<f64>() / self.values.len() as f64,
            values.fold(0.0, |most, r| r.max(most)),
            grouped(above),
            100.0 * above as f64 / self.values.len() as f64
        )
    }

    /// The mean in each square of a `grid`: blue below 1 and red above, on a scale of ratios.
    pub(crate) fn map(self, grid: &MapGrid, presentation: &Presentation) -> Image {
        let subject = &presentation.name;
        let (layout, mut squares) = (&grid.layout, vec![[0.0; 2]; grid.squares.len()]);
        for (point, r) in self.points.iter().zip(self.values) {
            let square = grid.square_of(layout.wrapped(place(self.points.space(), point)));
            squares[square] = [squares[square][0] + r, squares[square][1] + 1.0];
        }
        let highest = squares.iter().fold(2.0, |most, [sum, count]| (sum / count).max(most));
        let doublings = libm::log2(highest).min(12.0).ceil() as i32;
        // The palest colors would not show on white.
        let color = |share: f64| match share > 0.5 {
            true => shade(colorous::YELLOW_ORANGE_RED, 0.3 + 1.4 * (share - 0.5)),
            false => shade(colorous::BLUES, 0.3 + 1.2 * (0.5 - share)),
        };
        let share = |r: f64| 0.5 + libm::log2(r) / f64::from(2 * doublings);
        let subtitle =
            format!("{subject}: how many others a lone case would infect, without control");
        let mut page = layout.page("Where an outbreak can take off", &subtitle);
        let stride = (doublings + 2) / 3;
        let ticks = (-doublings..=doublings).filter(|power| power % stride == 0).map(|power| {
            let text = label(libm::exp2(power.abs().into()));
            (share(libm::exp2(power.into())), if power < 0 { format!("1/{text}") } else { text })
        });
        legend(&mut page, layout.footer(), "Mean local R in each place", color, ticks, &[]);
        let mut image = Image::of(&page);
        grid.paint(image.pixels(), |number, _| {
            color(share(squares[number][0] / squares[number][1].max(1.0)))
        });
        image.add(&layout.frame(&presentation.outline));
        image
    }
}
