//! Turns a scene into pixels, with a font that is built in.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use tiny_skia::{FillRule, Paint, PathBuilder, Pixmap, Stroke, Transform};

use crate::scene::{At, Color, Scene, Shape};

fn font(size: f32) -> impl ScaleFont<&'static FontRef<'static>> {
    static FONT: LazyLock<FontRef> = LazyLock::new(|| {
        FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
    });
    // A font size measures the em, but the font library scales by the height of a line.
    (&*FONT).into_scaled(size * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(1.0))
}

pub(crate) fn text_width(text: &str, size: f32) -> f32 {
    let font = font(size);
    text.chars().map(|c| font.h_advance(font.glyph_id(c))).sum()
}

/// An opaque image.
pub(crate) struct Image(Pixmap);

impl Image {
    pub(crate) fn of(scene: &Scene) -> Self {
        let [width, height] = scene.size;
        let mut image =
            Self(Pixmap::new(width, height).expect("pictures have a small, positive size"));
        image.0.fill(tiny_skia::Color::WHITE);
        image.add(scene);
        image
    }

    /// Draws the shapes of a `scene` over it.
    pub(crate) fn add(&mut self, scene: &Scene) {
        scene.shapes.iter().for_each(|(shape, color)| self.draw(shape, *color));
    }

    /// Images of one size in a row.
    pub(crate) fn side_by_side(images: &[Self]) -> Self {
        let (width, height) = (images[0].0.width(), images[0].0.height());
        let mut whole = Self::of(&Scene::new([width * images.len() as u32, height]));
        for (number, piece) in whole.0.data_mut().chunks_mut(4 * width as usize).enumerate() {
            let start = number / images.len() * piece.len();
            piece.copy_from_slice(&images[number % images.len()].0.data()[start..][..piece.len()]);
        }
        whole
    }

    /// The pixels, row after row.
    pub(crate) fn pixels(&mut self) -> &mut [Color] {
        self.0.data_mut().as_chunks_mut().0
    }

    fn draw(&mut self, shape: &Shape, color: Color) {
        let mut paint = Paint::default();
        paint.set_color_rgba8(color[0], color[1], color[2], color[3]);
        let through = |points: &[At]| {
            let mut path = PathBuilder::new();
            path.move_to(points.first()?[0], points[0][1]);
            points[1..].iter().for_each(|[x, y]| path.line_to(*x, *y));
            path.finish()
        };
        let (path, width) = match shape {
            Shape::Polygon(points) => (through(points), None),
            Shape::Line { points, width } => (through(points), Some(*width)),
            Shape::Disk { center, radius } => {
                (PathBuilder::from_circle(center[0], center[1], *radius), None)
            }
            Shape::Text { text, baseline: [x, y], size, anchor } => {
                let left = x - text_width(text, *size) * f32::from(*anchor as u8) / 2.0;
                return self.write(text, [left, *y], *size, color);
            }
        };
        match (path, width) {
            (Some(path), None) => {
                self.0.fill_path(&path, &paint, FillRule::Winding, Transform::identity(), None)
            }
            (Some(path), Some(width)) => {
                self.0.stroke_path(
                    &path,
                    &paint,
                    &Stroke { width, ..Stroke::default() },
                    Transform::identity(),
                    None,
                );
            }
            (None, _) => {}
        }
    }

    fn write(&mut self, text: &str, [mut x, y]: At, size: f32, color: Color) {
        let (font, width, height) = (font(size), self.0.width() as i32, self.0.height() as i32);
        for c in text.chars() {
            let glyph = font.glyph_id(c).with_scale_and_position(font.scale(), (x, y.round()));
            x += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, coverage| {
                let (x, y) = (corner.x as i32 + right as i32, corner.y as i32 + down as i32);
                if (0..width).contains(&x) && (0..height).contains(&y) {
                    for (old, new) in
                        self.pixels()[(y * width + x) as usize][..3].iter_mut().zip(color)
                    {
                        *old = (f32::from(*old)
                            + (f32::from(new) - f32::from(*old)) * coverage.min(1.0))
                            as u8;
                    }
                }
            });
        }
    }

    pub(crate) fn png(mut self) -> Vec<u8> {
        let rgb: Vec<u8> =
            self.pixels().iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.0.width(), self.0.height());
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_filter(png::Filter::NoFilter);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&rgb));
        written.expect("a Vec takes any write");
        bytes
    }
}
