//! A map that shows some points one by one, over all others.

use nearish::Points;

use crate::layout::{MapLayout, place};
use crate::map::{UNREACHED, marker};
use crate::presentation::Presentation;
use crate::scene::{At, Color, Scene};

/// The most points that are drawn behind the others.
const MOST_POINTS: usize = 100_000;

pub(crate) struct PointMap<'a> {
    points: &'a Points,
    pub(crate) layout: MapLayout,
    pub(crate) page: Scene,
}

impl<'a> PointMap<'a> {
    /// A page with this `title` and `subtitle`, on which all `points` are gray.
    pub(crate) fn new(
        points: &'a Points,
        presentation: &Presentation,
        [title, subtitle]: [&str; 2],
    ) -> Self {
        let layout = MapLayout::around(points.space(), points.len(), |at| {
            place(points.space(), points.point(at))
        });
        let mut map = Self { points, page: layout.page(title, subtitle), layout };
        let radius = map.radius();
        for point in (0..points.len()).step_by(points.len() / MOST_POINTS + 1) {
            map.page.disk(map.at(point), radius, UNREACHED);
        }
        map.page.shapes.extend(map.layout.frame(&presentation.outline).shapes);
        map
    }

    /// The radius of a point that is not marked.
    pub(crate) fn radius(&self) -> f32 {
        (150.0 / (self.points.len() as f32).sqrt()).clamp(1.0, 5.0)
    }

    pub(crate) fn at(&self, point: usize) -> At {
        self.layout
            .on_page(self.layout.wrapped(place(self.points.space(), self.points.point(point))))
    }

    pub(crate) fn mark(&mut self, point: usize, color: Color) {
        let (at, radius) = (self.at(point), self.radius().max(2.0) + 0.8);
        marker(&mut self.page, at, radius, color);
    }
}
