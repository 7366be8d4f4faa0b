//! Where and when there have been reports.
//!
//! A zone may hold thousands of points, of which only the few cases matter. So no zone is ever
//! listed. A case asks whether there has been a report near it, and the search ends at the first.

use std::ops::RangeInclusive;

use super::paged::Paged;
use crate::Index;
use crate::index::balls::BITS;
use crate::space::Place;

/// Is added to each step, so that what is stored is above 0.
const OFFSET: i32 = 1 << 30;

/// What is known of the reports in each ball of one level.
#[derive(Default)]
struct Level {
    /// A bit for each child that has a report.
    children: Paged,
    first: Paged,
    last: Paged,
}

#[derive(Default)]
pub(crate) struct ReportMap {
    /// The step of each point's report.
    steps: Paged,
    levels: Vec<Level>,
}

/// A search for a report within a `radius` of a `place`, in some stored `steps`.
struct Search<'a> {
    index: &'a Index,
    place: Place,
    radius: f64,
    steps: RangeInclusive<u32>,
}

fn stored(step: i32) -> u32 {
    (step.max(1 - OFFSET) + OFFSET) as u32
}

impl ReportMap {
    /// Adds the report of a `point`. Reports come in the order of their steps.
    pub(crate) fn add(&mut self, index: &Index, point: u32, step: i32) {
        let (step, mut node) = (stored(step), point);
        self.steps.set(point, step);
        self.levels.resize_with(index.balls().0.len(), Level::default);
        for level in &mut self.levels {
            let child = node % (1 << BITS);
            node >>= BITS;
            let children = level.children.get(node);
            if children == 0 {
                level.first.set(node, step);
            }
            level.children.set(node, children | 1 << child);
            level.last.set(node, step);
        }
    }

    /// Whether there has been a report within a `radius` of a `point`, in some `steps`.
    pub(crate) fn has_any(
        &self,
        index: &Index,
        point: u32,
        radius: f64,
        steps: RangeInclusive<i32>,
    ) -> bool {
        let steps = stored(*steps.start())..=stored(*steps.end());
        if steps.contains(&self.steps.get(point)) {
            return true;
        }
        let search = Search { index, place: index.place(point as usize), radius, steps };
        // The point's own ball comes first, then the rest of its parent, and so on.
        (0..self.levels.len()).any(|level| {
            let child = point >> (BITS * level);
            self.has_below(&search, level, child >> BITS, !(1 << (child % (1 << BITS))))
        })
    }

    /// Whether one of some `children` of a `node` has a report that the `search` wants.
    fn has_below(&self, search: &Search, level: usize, node: u32, children: u32) -> bool {
        let Search { index, place, radius, steps } = search;
        let mut left = self.levels[level].children.get(node) & children;
        while left != 0 {
            let child = node << BITS | left.trailing_zeros();
            left &= left - 1;
            let has_one = match level.checked_sub(1) {
                None => {
                    steps.contains(&self.steps.get(child))
                        && index.space().between(place, &index.place(child as usize)) <= *radius
                }
                Some(below) => {
                    self.levels[below].last.get(child) >= *steps.start()
                        && self.levels[below].first.get(child) <= *steps.end()
                        && !index.balls().0[below][child as usize].is_beyond(index, place, *radius)
                        && self.has_below(search, below, child, u32::MAX)
                }
            };
            if has_one {
                return true;
            }
        }
        false
    }
}

#[test]
fn a_search_agrees_with_a_scan_in_every_space() {
    use crate::testing::{scatter, spaces, stream};
    for (space, dimension) in spaces() {
        let index = Index::new(&scatter(&space, dimension, 5000, 1)).unwrap();
        let (mut map, mut random) = (ReportMap::default(), stream(1));
        let reports: Vec<(u32, i32)> =
            (-100..100).map(|step| ((step + 100) as u32 * 977 % 5000, step / 4)).collect();
        reports.iter().for_each(|&(point, step)| map.add(&index, point, step));
        for _ in 0..1000 {
            let (point, first) = (random.below(5000) as u32, random.below(60) as i32 - 30);
            let steps = first..=first + random.below(9) as i32;
            let own = index.place(point as usize);
            let during = reports.iter().filter(|(_, step)| steps.contains(step));
            let distances =
                during.map(|(other, _)| space.between(&own, &index.place(*other as usize)));
            let nearest = distances.fold(f64::MAX, f64::min);
            assert_eq!(map.has_any(&index, point, nearest, steps.clone()), nearest < f64::MAX);
            assert!(nearest == 0.0 || !map.has_any(&index, point, nearest.next_down(), steps));
        }
    }
}
