//! A picture as a list of shapes, and its SVG form.

use std::fmt::Write;

use nearish_io::write::escape_xml;

/// Red, green, blue and opacity.
pub(crate) type Color = [u8; 4];
/// Pixels from the left and from the top.
pub(crate) type At = [f32; 2];

pub(crate) const INK: Color = [34, 34, 34, 255];
pub(crate) const MUTED: Color = [102, 102, 102, 255];
pub(crate) const FAINT: Color = [221, 221, 221, 255];
pub(crate) const BLUE: Color = [0, 92, 160, 255];
pub(crate) const RED: Color = [204, 64, 16, 255];
pub(crate) const AMBER: Color = [200, 140, 0, 255];
/// The culled and the vaccinated have these colors everywhere.
pub(crate) const CULLED: Color = [44, 62, 112, 255];
pub(crate) const VACCINATED: Color = [40, 160, 110, 255];

/// Colors for groups that readers with any kind of color vision can tell apart, after Okabe and Ito.
pub(crate) const GROUPS: [Color; 7] = [
    [0, 114, 178, 255],
    [230, 159, 0, 255],
    [0, 158, 115, 255],
    [213, 94, 0, 255],
    [204, 121, 167, 255],
    [86, 180, 233, 255],
    [0, 0, 0, 255],
];

pub(crate) fn translucent([red, green, blue, _]: Color, opacity: f32) -> Color {
    [red, green, blue, (opacity * 255.0) as u8]
}

/// Which part of a text is at its position.
#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

pub(crate) enum Shape {
    Polygon(Vec<At>),
    Line { points: Vec<At>, width: f32 },
    Disk { center: At, radius: f32 },
    Text { text: String, baseline: At, size: f32, anchor: Anchor },
}

/// Shapes on a white ground, each drawn over those before it.
pub(crate) struct Scene {
    pub(crate) size: [u32; 2],
    pub(crate) shapes: Vec<(Shape, Color)>,
}

impl Scene {
    pub(crate) fn new(size: [u32; 2]) -> Self {
        Self { size, shapes: Vec::new() }
    }

    pub(crate) fn polygon(&mut self, points: Vec<At>, color: Color) {
        self.shapes.push((Shape::Polygon(points), color));
    }

    pub(crate) fn rectangle(&mut self, [x, y]: At, [width, height]: [f32; 2], color: Color) {
        self.polygon(vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]], color);
    }

    pub(crate) fn line(&mut self, points: impl Into<Vec<At>>, width: f32, color: Color) {
        self.shapes.push((Shape::Line { points: points.into(), width }, color));
    }

    pub(crate) fn disk(&mut self, center: At, radius: f32, color: Color) {
        self.shapes.push((Shape::Disk { center, radius }, color));
    }

    pub(crate) fn text(
        &mut self,
        text: impl Into<String>,
        baseline: At,
        size: f32,
        anchor: Anchor,
        color: Color,
    ) {
        self.shapes.push((Shape::Text { text: text.into(), baseline, size, anchor }, color));
    }

    /// The scene as an SVG element, with a `title` for those who cannot see it.
    pub(crate) fn svg(&self, title: &str) -> String {
        let [width, height] = self.size;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"DejaVu Sans, Verdana, sans-serif\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
            escape_xml(title)
        );
        let list = |points: &[At]| {
            points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
        };
        for (shape, [red, green, blue, alpha]) in &self.shapes {
            let paint = |property: &str| {
                let opacity = format!(" {property}-opacity=\"{:.2}\"", f32::from(*alpha) / 255.0);
                format!(
                    "{property}=\"#{red:02x}{green:02x}{blue:02x}\"{}",
                    if *alpha < 255 { &opacity } else { "" }
                )
            };
            let (fill, stroke) = (paint("fill"), paint("stroke"));
            // Writing to a string cannot fail.
            _ = match shape {
                Shape::Polygon(points) => {
                    writeln!(svg, "<polygon points=\"{}\" {fill}/>", list(points))
                }
                Shape::Line { points, width } => {
                    writeln!(
                        svg,
                        "<polyline points=\"{}\" fill=\"none\" {stroke} stroke-width=\"{width}\"/>",
                        list(points)
                    )
                }
                Shape::Disk { center: [x, y], radius } => {
                    writeln!(svg, "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" {fill}/>")
                }
                Shape::Text { text, baseline: [x, y], size, anchor } => {
                    let (anchor, text) =
                        (["start", "middle", "end"][*anchor as usize], escape_xml(text));
                    writeln!(
                        svg,
                        "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\" {fill}>{text}</text>"
                    )
                }
            };
        }
        svg + "</svg>\n"
    }
}
