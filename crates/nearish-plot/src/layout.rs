//! Lays points of any space out on a page, in true proportions.

use nearish::Space;
use nearish::internal::{map, pieces, unit_vector};
use nearish_io::Projection;

use crate::labels::{label, tick};
use crate::paint::text_width;
use crate::scene::{Anchor, At, INK, MUTED, Scene, translucent};

/// The longer side of the map, the narrowest page, and the margins, in pixels.
const MAP: f64 = 860.0;
const NARROWEST: u32 = 720;
pub(crate) const MARGIN: u32 = 24;
pub(crate) const HEADER: u32 = 84;
const FOOTER: u32 = 96;

/// A point as [`MapLayout`] takes it: its coordinates, or on the sphere its unit vector.
pub(crate) fn place(space: &Space, point: &[f64]) -> [f64; 3] {
    match space {
        Space::Sphere => unit_vector([point[0], point[1]]),
        _ => [point[0], point.get(1).copied().unwrap_or(0.0), 0.0],
    }
}

/// The largest of 1, 2 and 5 times a power of ten that is at most `x`.
pub(crate) fn round_down(x: f64) -> f64 {
    let power = libm::exp10(libm::floor(libm::log10(x)));
    [5.0, 2.0].into_iter().find(|factor| factor * power <= x).unwrap_or(1.0) * power
}

/// A page with a header, a map and a footer.
pub(crate) struct MapLayout {
    space: Space,
    projection: Projection,
    /// The lower left corner of the period of a torus that is shown.
    pub(crate) origin: [f64; 2],
    /// The top left corner of the map, in its own units.
    corner: [f64; 2],
    /// Pixels for each of those units.
    scale: f64,
    pub(crate) map_size: [u32; 2],
}

impl MapLayout {
    /// The layout for `count` places. The sphere is projected about their middle, so the date line
    /// is nothing special. Three dimensions are seen from above.
    pub(crate) fn around(
        space: &Space,
        count: usize,
        place: impl Fn(usize) -> [f64; 3] + Sync,
    ) -> Self {
        let projection =
            Projection::about_vectors((0..count).step_by(count / 50_000 + 1).map(&place));
        let mut layout = Self {
            space: space.clone(),
            projection,
            origin: [0.0; 2],
            corner: [0.0; 2],
            scale: 1.0,
            map_size: [0; 2],
        };
        let join = |a: [f64; 4], b: [f64; 4]| {
            [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
        };
        let extent = |number| {
            let (place, [x, y]) = (place(number), layout.flat(place(number)));
            if *space == Space::Hyperbolic {
                [-place[0], -place[0], place[0], place[0]]
            } else {
                [x, y, x, y]
            }
        };
        let extents = map(pieces(count), |piece| piece.map(extent).reduce(join));
        let mut ends = extents.into_iter().flatten().reduce(join).unwrap_or_default();
        if let Space::Torus(period) = space {
            for (axis, period) in period.iter().enumerate().take(2).filter(|(_, l)| l.is_finite()) {
                // Points around 0, or around anywhere else, stay in the middle.
                let (low, high) = (ends[axis], ends[axis + 2]);
                if (low < 0.0 || high > *period) && high - low <= *period {
                    layout.origin[axis] = (low + high - period) / 2.0;
                }
                (ends[axis], ends[axis + 2]) = (layout.origin[axis], layout.origin[axis] + period);
            }
        }
        let [left, bottom, right, top] = ends;
        let longest =
            Some((right - left).max(top - bottom)).filter(|side| *side > 1e-200).unwrap_or(1.0);
        layout.scale = (MAP - 20.0) / longest;
        let least = [NARROWEST - 2 * MARGIN, 120];
        let sides = [right - left, top - bottom].map(|side| (side * layout.scale) as u32 + 20);
        layout.map_size = [0, 1].map(|axis| sides[axis].max(least[axis]));
        let [across, down] = layout.map_size.map(|pixels| f64::from(pixels) / layout.scale);
        layout.corner = [(left + right - across) / 2.0, (bottom + top + down) / 2.0];
        layout
    }

    fn flat(&self, place: [f64; 3]) -> [f64; 2] {
        match self.space {
            Space::Sphere => self.projection.apply_to_vector(place),
            Space::Hyperbolic => [place[0] * libm::cos(place[1]), place[0] * libm::sin(place[1])],
            _ => [place[0], place[1]],
        }
    }

    /// Wraps a place on a torus into the period that is shown. In other spaces the place is
    /// unchanged.
    pub(crate) fn wrapped(&self, mut place: [f64; 3]) -> [f64; 3] {
        if let Space::Torus(period) = &self.space {
            for ((x, origin), period) in
                place.iter_mut().zip(self.origin).zip(period).filter(|(_, l)| l.is_finite())
            {
                *x = origin + (*x - origin).rem_euclid(*period);
            }
        }
        place
    }

    /// Pixels from the map's top left corner.
    pub(crate) fn on_map(&self, place: [f64; 3]) -> [f64; 2] {
        let [x, y] = self.flat(place);
        [(x - self.corner[0]) * self.scale, (self.corner[1] - y) * self.scale]
    }

    pub(crate) fn on_page(&self, place: [f64; 3]) -> At {
        let [x, y] = self.on_map(place);
        [x as f32 + MARGIN as f32, y as f32 + HEADER as f32]
    }

    pub(crate) fn page_size(&self) -> [u32; 2] {
        [self.map_size[0] + 2 * MARGIN, self.map_size[1] + HEADER + FOOTER]
    }

    /// The top left corner of the footer's content.
    pub(crate) fn footer(&self) -> At {
        [MARGIN as f32, (HEADER + self.map_size[1] + 16) as f32]
    }

    /// The lines of an `outline` as far as they are on the map, and coordinates along its edges.
    pub(crate) fn frame(&self, outline: &[Vec<[f64; 2]>]) -> Scene {
        let mut scene = Scene::new(self.page_size());
        for line in outline {
            let places: Vec<[f64; 3]> =
                line.iter().map(|vertex| place(&self.space, vertex)).collect();
            let mut pieces: Vec<Vec<At>> = Vec::new();
            for [start, end] in places.windows(2).filter_map(|ends| self.clip([ends[0], ends[1]])) {
                let is_near = |a: At, b: At| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 1.0;
                match pieces.last_mut().filter(|own| is_near(own[own.len() - 1], start)) {
                    Some(own) => own.extend((!is_near(own[own.len() - 1], end)).then_some(end)),
                    None => pieces.push(vec![start, end]),
                }
            }
            pieces.into_iter().for_each(|own| scene.line(own, 1.0, translucent(INK, 0.55)));
        }
        if self.space != Space::Hyperbolic {
            (0..2).for_each(|axis| self.add_coordinates(axis, &mut scene));
        }
        scene
    }

    /// The part of the segment between two `ends` that is on the map, in the coordinates of the page.
    fn clip(&self, ends: [[f64; 3]; 2]) -> Option<[At; 2]> {
        let ([start, end], mut shares) = (ends.map(|own| self.on_map(own)), [0.0f64, 1.0]);
        for axis in 0..2 {
            let [a, b] = [0, self.map_size[axis]]
                .map(|edge| (f64::from(edge) - start[axis]) / (end[axis] - start[axis]));
            shares = [shares[0].max(a.min(b)), shares[1].min(a.max(b))];
        }
        // Neighbors on the far side of the Earth may be projected to opposite sides of the map.
        let is_spurious = self.space == Space::Sphere && shares[0] > 0.0 && shares[1] < 1.0;
        let corner = [MARGIN, HEADER].map(f64::from);
        let at = |share: f64| {
            [0, 1]
                .map(|axis| (corner[axis] + start[axis] + share * (end[axis] - start[axis])) as f32)
        };
        (shares[0] < shares[1] && !is_spurious).then(|| shares.map(at))
    }

    /// Labels round coordinates along the bottom edge for the `axis` 0, or else along the left edge.
    fn add_coordinates(&self, axis: usize, scene: &mut Scene) {
        let (length, bottom) = (self.map_size[axis], self.map_size[1]);
        let pixel = |along: u32| if axis == 0 { [along, bottom] } else { [0, along] };
        let coordinate = |along: u32| {
            let [x, y] = pixel(along).map(|pixels| f64::from(pixels) / self.scale);
            let flat = [self.corner[0] + x, self.corner[1] - y];
            if self.space == Space::Sphere {
                self.projection.invert(flat)[axis]
            } else {
                flat[axis]
            }
        };
        let step = round_down((coordinate(length) - coordinate(0)).abs() / 2.5);
        for along in (40..length.saturating_sub(30)).filter(|_| step > 0.0) {
            let [here, next] = [along, along + 1].map(|own| (coordinate(own) / step).floor());
            if (here - next).abs() == 1.0 {
                let (value, [x, y]) = (here.max(next) * step, pixel(along));
                let text = tick(value) + if self.space == Space::Sphere { "°" } else { "" };
                let [x, y] = [(MARGIN + x) as f32, (HEADER + y) as f32];
                let (end, baseline) = if axis == 0 {
                    ([x, y - 6.0], [x + 4.0, y + 4.0])
                } else {
                    ([x - 18.0, y], [x - 18.0, y - 4.0])
                };
                scene.line([if axis == 0 { [x, y + 4.0] } else { [x - 8.0, y] }, end], 1.0, MUTED);
                scene.text(text, baseline, 12.0, Anchor::Start, MUTED);
            }
        }
    }

    /// The top of a page, with a title and a line below it.
    pub(crate) fn header(&self, title: &str, subtitle: &str) -> Scene {
        let mut scene = Scene::new([self.page_size()[0], HEADER]);
        for (text, y, size, color) in [(title, 38.0, 22.0f32, INK), (subtitle, 64.0, 15.0, MUTED)] {
            let fitting = size * self.map_size[0] as f32 / text_width(text, size).max(1.0);
            scene.text(text, [MARGIN as f32, y], size.min(fitting), Anchor::Start, color);
        }
        scene
    }

    /// A whole page, with its header and a scale bar.
    pub(crate) fn page(&self, title: &str, subtitle: &str) -> Scene {
        let mut scene = Scene { size: self.page_size(), ..self.header(title, subtitle) };
        let length = round_down(150.0 / self.scale);
        let unit = match self.space {
            Space::Sphere => " km",
            Space::Hyperbolic => " along a radius",
            _ => " units",
        };
        let (right, y) = ((MARGIN + self.map_size[0]) as f32, self.footer()[1] + 36.0);
        let left = right - (length * self.scale) as f32;
        scene.line([[left, y - 7.0], [left, y], [right, y], [right, y - 7.0]], 2.0, INK);
        scene.text(label(length) + unit, [right, y + 20.0], 14.0, Anchor::End, INK);
        scene
    }
}
