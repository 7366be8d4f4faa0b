//! Where a raster's cells lie.

use std::ops::Range;

use nearish::internal::{EARTH_RADIUS, Stream, unit_vector};

use crate::crs::Crs;

pub(super) struct Grid {
    pub(super) width: u32,
    pub(super) height: u32,
    pub(super) transform: [f64; 6],
    /// The coordinate system, if the grid is known to lie on the Earth.
    pub(super) crs: Option<Crs>,
}

/// The cells whose centers lie in a bounding box.
#[derive(Clone)]
pub(super) struct Window {
    pub(super) rows: Range<u32>,
    pub(super) columns: Range<u32>,
    /// West, south, east and north. The ranges above may hold more than the box does.
    bbox: Option<[f64; 4]>,
}

/// Evenly spaced points that cover a rectangle, with its edges.
fn lattice([left, top, right, bottom]: [f64; 4]) -> impl Iterator<Item = [f64; 2]> {
    let along = |from: f64, to: f64, step: u32| from + (to - from) * f64::from(step) / 128.0;
    (0..=128)
        .flat_map(move |i| (0..=128).map(move |j| [along(left, right, i), along(top, bottom, j)]))
}

impl Window {
    pub(super) fn holds(&self, grid: &Grid, row: u32, column: u32) -> bool {
        let Some([west, south, east, north]) = self.bbox else { return true };
        let center = || grid.located([f64::from(column) + 0.5, f64::from(row) + 0.5]);
        self.columns.contains(&column)
            && center().is_some_and(|[x, y]| {
                let x = if grid.crs.is_some() { west + (x - west).rem_euclid(360.0) } else { x };
                (west..=east).contains(&x) && (south..=north).contains(&y)
            })
    }
}

impl Grid {
    /// The grid's own coordinates at a fractional column and row.
    pub(super) fn at(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        let t = &self.transform;
        [t[0] + t[1] * column + t[2] * row, t[3] + t[4] * column + t[5] * row]
    }

    /// Degrees at a fractional column and row, or the grid's own coordinates if it has no system.
    fn located(&self, cell: [f64; 2]) -> Option<[f64; 2]> {
        self.crs.as_ref().map_or(Some(self.at(cell)), |crs| crs.to_degrees(self.at(cell)))
    }

    /// Whether the centers of all cells are longitudes and latitudes.
    pub(super) fn fits_degrees(&self) -> bool {
        let (right, bottom) = (f64::from(self.width) - 0.5, f64::from(self.height) - 0.5);
        let corners =
            [[0.5, 0.5], [right, 0.5], [0.5, bottom], [right, bottom]].map(|cell| self.at(cell));
        corners.iter().all(|[x, y]| (-360.001..=360.001).contains(x) && y.abs() <= 90.001)
    }

    /// The latitudes between which a row lies, if the grid runs along parallels and meridians.
    fn parallels(&self, row: u32) -> Option<[f64; 2]> {
        let aligned =
            self.crs.as_ref()?.is_degrees() && self.transform[2] == 0.0 && self.transform[4] == 0.0;
        aligned
            .then(|| [row, row + 1].map(|edge| self.at([0.0, edge.into()])[1].clamp(-90.0, 90.0)))
    }

    /// The area of a cell in km².
    pub(super) fn area(&self, row: u32, column: u32) -> f64 {
        if let Some([a, b]) = self.parallels(row) {
            let height = libm::sin(a.to_radians()) - libm::sin(b.to_radians());
            return EARTH_RADIUS * EARTH_RADIUS * (height * self.transform[1].to_radians()).abs();
        }
        let corner = |right: u32, down: u32| {
            self.located([column + right, row + down].map(f64::from)).map(unit_vector)
        };
        let (Some(a), Some(b), Some(c), Some(d)) =
            (corner(0, 0), corner(1, 1), corner(1, 0), corner(0, 1))
        else {
            return 0.0;
        };
        // Half the cross product of the diagonals.
        let cross =
            |i: usize, j: usize| (b[i] - a[i]) * (d[j] - c[j]) - (b[j] - a[j]) * (d[i] - c[i]);
        EARTH_RADIUS
            * EARTH_RADIUS
            * libm::hypot(libm::hypot(cross(0, 1), cross(1, 2)), cross(2, 0))
            / 2.0
    }

    /// A uniformly random point of a cell, unless the draw falls off the Earth.
    pub(super) fn place(&self, row: u32, column: u32, stream: &mut Stream) -> Option<[f64; 2]> {
        let [across, down] = [stream.uniform(), stream.uniform()];
        let [x, y] = self.located([f64::from(column) + across, f64::from(row) + down])?;
        if self.crs.is_none() {
            return Some([x, y]);
        }
        if let Some([a, b]) = self.parallels(row) {
            // A cell narrows toward the pole, which rejection sampling corrects. This is a lower
            // bound on the cosine, so most draws are accepted without computing it.
            let widest = 0f64.clamp(a.min(b), a.max(b)).abs();
            let (draw, least) = (stream.uniform(), 1.0 - (a - b).abs() / (90.0 - widest));
            if draw >= least && draw * libm::cos(widest.to_radians()) >= libm::cos(y.to_radians()) {
                return None;
            }
        }
        (y.abs() <= 90.0).then_some([x % 360.0, y])
    }

    /// The window for a bounding box in the units of [`located`](Self::located), if it has cells.
    pub(super) fn window(&self, bbox: Option<&[f64]>) -> Option<Window> {
        let Some(&[west, south, east, north]) = bbox else {
            return Some(Window { rows: 0..self.height, columns: 0..self.width, bbox: None });
        };
        // If the box crosses the date line, its eastern longitude is below its western one.
        let east = if east < west && self.crs.is_some() { east + 360.0 } else { east };
        let in_degrees = self.crs.as_ref().is_some_and(Crs::is_degrees);
        let (t, size) = (&self.transform, [self.width, self.height].map(f64::from));
        let determinant = t[1] * t[5] - t[2] * t[4];
        let (mut first, mut last) = ([f64::INFINITY; 2], [0.0f64; 2]);
        for turn in if in_degrees { &[-360.0, 0.0, 360.0][..] } else { &[0.0] } {
            let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
            let own = |point| self.crs.as_ref().map_or(Some(point), |crs| crs.project(point));
            for [x, y] in lattice([west + turn, south, east + turn, north]).filter_map(own) {
                let (x, y) = (x - t[0], y - t[3]);
                let cell =
                    [(x * t[5] - y * t[2]) / determinant, (y * t[1] - x * t[4]) / determinant];
                (low, high) =
                    ([0, 1].map(|i| low[i].min(cell[i])), [0, 1].map(|i| high[i].max(cell[i])));
            }
            // A projected box bulges between the lattice's points.
            let margin = |i: usize| {
                if in_degrees || self.crs.is_none() { 0.0 } else { (high[i] - low[i]) / 100.0 }
            };
            if (0..2).all(|i| low[i] < size[i] && high[i] > 0.0) {
                first = [0, 1].map(|i| first[i].min(low[i] - margin(i)));
                last = [0, 1].map(|i| last[i].max(high[i] + margin(i)).min(size[i]));
            }
        }
        let [columns, rows] = [0, 1].map(|i| first[i] as u32..last[i].ceil() as u32);
        (!rows.is_empty() && !columns.is_empty()).then_some(Window {
            rows,
            columns,
            bbox: Some([west, south, east, north]),
        })
    }

    /// Points that cover a window, up to its edges.
    pub(super) fn outline(&self, Window { rows, columns, .. }: &Window) -> Vec<[f64; 2]> {
        let edges = [columns.start, rows.start, columns.end, rows.end].map(f64::from);
        lattice(edges).filter_map(|cell| self.located(cell)).collect()
    }
}
