//! Counts an outbreak's points in the small squares of a map.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use nearish::internal::{EventHistory, checkpoint, pieces, try_map};
use nearish::spread::{Risk, Simulation};

use crate::layout::{HEADER, MARGIN, MapLayout};

/// The most frames of an animation. A longer outbreak is shown every few steps.
const MOST_FRAMES: u32 = 100;

/// The points in one square. Each array has an entry for infection, culling and vaccination.
pub(crate) struct Square {
    pub(crate) people: u32,
    /// The first step with such an event in this square, in the run that is shown.
    pub(crate) firsts: [Option<u32>; 3],
    /// The share of the points that had such an event, over all runs.
    pub(crate) shares: [f64; 3],
}

/// A step that the animation shows, and the infectious people in every square.
pub(crate) type Snapshot = (u32, Vec<u32>);

pub(crate) struct MapGrid {
    pub(crate) layout: MapLayout,
    /// The side of a square, in pixels.
    side: usize,
    columns: usize,
    pub(crate) squares: Vec<Square>,
    pub(crate) runs: u64,
    /// The cases and the steps of the run that is shown.
    pub(crate) shown: [u32; 2],
}

#[inline]
fn square_of(layout: &MapLayout, side: usize, place: [f64; 3]) -> usize {
    let [columns, rows] = layout.map_size.map(|pixels| pixels / side as u32);
    let [x, y] = layout.on_map(place).map(|pixel| pixel as u32 / side as u32);
    (y.min(rows - 1) * columns + x.min(columns - 1)) as usize
}

impl MapGrid {
    /// Counts the run of the `history`, and the `risk` over all `runs` if there are more.
    pub(crate) fn count(
        simulation: &Simulation,
        history: &EventHistory,
        risk: Option<&Risk>,
        runs: u64,
    ) -> nearish::Result<(Self, Vec<Snapshot>)> {
        let count = simulation.index().len();
        let layout = MapLayout::around(simulation.index().space(), count, |at| {
            EventHistory::place(simulation, at)
        });
        // Few points get large squares, so that they can be seen.
        let side = (500 / count.isqrt().max(1)).clamp(2, 9);
        let [columns, rows] = layout.map_size.map(|pixels| pixels as usize / side);
        let (first, length, squares) =
            (simulation.model().now(), history.run.steps(), columns * rows);
        let (stride, last) = (length.div_ceil(MOST_FRAMES - 1).max(1), first + length);
        let steps: Vec<u32> = (first..last).step_by(stride as usize).chain([last]).collect();

        let counters = |start: u32| (0..squares).map(|_| AtomicU32::new(start)).collect::<Vec<_>>();
        let (people, firsts) = (counters(0), [u32::MAX; 3].map(counters));
        let totals =
            [0; 3].map(|zero| (0..squares).map(|_| AtomicU64::new(zero)).collect::<Vec<_>>());
        // The change in each square's count from the snapshot before.
        let changes: Vec<Vec<AtomicU32>> = steps.iter().map(|_| counters(0)).collect();
        try_map(pieces(count), |piece| {
            for position in piece {
                let square = square_of(&layout, side, EventHistory::place(simulation, position));
                let events = history.events(position);
                let times = risk.map_or(events.map(|step| step.is_some().into()), |risk| {
                    EventHistory::risk_at(risk, position)
                });
                people[square].fetch_add(1, Relaxed);
                for kind in (0..3).filter(|kind| times[*kind] > 0) {
                    totals[kind][square].fetch_add(times[kind].into(), Relaxed);
                }
                for (firsts, step) in firsts.iter().zip(events) {
                    step.inspect(|step| _ = firsts[square].fetch_min(*step, Relaxed));
                }
                let Some(period) = history.infectious(position) else { continue };
                for (step, change) in [(period.start, 1), (period.end.max(period.start), u32::MAX)]
                {
                    if let Some(changes) = changes.get(steps.partition_point(|shown| *shown < step))
                    {
                        changes[square].fetch_add(change, Relaxed);
                    }
                }
            }
            checkpoint()
        })?;

        let mut running = vec![0u32; squares];
        let snapshot = |changes: Vec<AtomicU32>| {
            running
                .iter_mut()
                .zip(changes)
                .for_each(|(count, change)| *count = count.wrapping_add(change.into_inner()));
            running.clone()
        };
        let snapshots = steps.into_iter().zip(changes.into_iter().map(snapshot)).collect();
        let square = |number: usize| {
            let people = people[number].load(Relaxed);
            let first = |all: &Vec<AtomicU32>| {
                Some(all[number].load(Relaxed)).filter(|step| *step < u32::MAX)
            };
            let share = |all: &Vec<AtomicU64>| {
                all[number].load(Relaxed) as f64 / (f64::from(people.max(1)) * runs as f64)
            };
            Square {
                people,
                firsts: firsts.each_ref().map(first),
                shares: totals.each_ref().map(share),
            }
        };
        let (squares, shown) = ((0..squares).map(square).collect(), [history.run.cases(), length]);
        Ok((Self { layout, side, columns, squares, runs, shown }, snapshots))
    }

    /// The number of the square that a place is in.
    pub(crate) fn square_of(&self, place: [f64; 3]) -> usize {
        square_of(&self.layout, self.side, place)
    }

    /// The highest share of the infected, the culled or the vaccinated in any square.
    pub(crate) fn highest(&self, kind: usize) -> f64 {
        self.squares.iter().map(|square| square.shares[kind]).fold(0.0, f64::max)
    }

    pub(crate) fn people(&self) -> u64 {
        self.squares.iter().map(|square| u64::from(square.people)).sum()
    }

    /// Fills each inhabited square of a page with the value for its number.
    pub(crate) fn paint<T: Copy>(&self, page: &mut [T], value: impl Fn(usize, &Square) -> T) {
        let width = self.layout.page_size()[0] as usize;
        for (number, square) in
            self.squares.iter().enumerate().filter(|(_, square)| square.people > 0)
        {
            let (left, top) =
                (number % self.columns * self.side, number / self.columns * self.side);
            let (first, value) =
                ((HEADER as usize + top) * width + MARGIN as usize + left, value(number, square));
            (0..self.side).for_each(|row| page[first + row * width..][..self.side].fill(value));
        }
    }
}
