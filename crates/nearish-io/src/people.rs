//! Turns fractional head counts into whole people.

use nearish::Points;
use nearish::internal::{Key, Stream, advised, checkpoint, ensure_memory, try_map};

use crate::{Error, Ids, Options, Result, grouped};

/// The bytes that a person takes, as a point and in an index.
const BYTES_EACH: u64 = 48;

/// A whole number of people for each of some places.
pub(crate) struct Shares {
    /// The number of people in each place and all before it.
    ends: Vec<u32>,
    key: Key,
}

impl Shares {
    /// Scales `counts` as the options ask, and rounds them so that their total is kept.
    ///
    /// The running sum is rounded after one random offset is added. So each place gets its count
    /// rounded down or up, and on average exactly its count.
    pub(crate) fn new(
        name: &str,
        counts: impl Iterator<Item = f64> + Clone,
        options: &Options,
    ) -> Result<Self> {
        let sum: f64 = counts.clone().sum();
        let total = options.total.unwrap_or((sum * options.fraction.unwrap_or(1.0)).round() as u64);
        let advice = || {
            let fraction = (total.min(10_000_000) as f64 / sum / 2.0).min(0.5);
            format!(
                "take fewer with --fraction, such as --fraction {fraction:.0e}, or with --total"
            )
        };
        if sum == 0.0 && total > 0 {
            return Err(Error::data(name, "it holds no people for --total to scale"));
        }
        if total > Points::MAX as u64 || !sum.is_finite() {
            let (total, most) = (grouped(total), grouped(Points::MAX));
            let problem = format!("that makes {total} people, and the limit is {most}");
            return Err(Error::data(name, problem).hint(advice()));
        }
        let job = || format!("{name}: placing {} people", grouped(total));
        ensure_memory(job, BYTES_EACH * total).map_err(|e| Error::from(e).hint(advice()))?;

        let key = Key::people(options.seed);
        let (offset, mut running) = (key.uniform(), 0.0);
        let ends = counts.map(|count| {
            running += count;
            ((running / sum * total as f64 + offset) as u32).min(total as u32)
        });
        Ok(Self { ends: ends.collect(), key })
    }

    pub(crate) fn total(&self) -> usize {
        self.ends.last().map_or(0, |&total| total as usize)
    }

    /// The place of each person from number `first` on.
    pub(crate) fn places(&self, first: usize) -> impl Iterator<Item = usize> {
        let mut place = self.ends.partition_point(|&end| end as usize <= first);
        (first..self.total()).map(move |person| {
            while self.ends[place] as usize <= person {
                place += 1;
            }
            place
        })
    }

    /// The value of each person, from those `of_places`.
    pub(crate) fn values(&self, of_places: &[f64]) -> Vec<f64> {
        self.places(0).map(|place| of_places[place]).collect()
    }

    /// The id of each person, from those `of_places`.
    pub(crate) fn ids(&self, of_places: &Ids) -> Result<Ids> {
        let mut ids = Ids::default();
        self.places(0).try_for_each(|place| ids.try_push(of_places.get(place)))?;
        Ok(ids)
    }

    /// The coordinates of all people. Each is at the center of their place, or at random in a cell
    /// with these `sides` around it. With `in_degrees`, no one is put beyond a pole.
    pub(crate) fn around(
        &self,
        centers: &[f64],
        dimension: usize,
        sides: Option<&[f64]>,
        in_degrees: bool,
    ) -> Result<Vec<f64>> {
        let center = |place: usize| &centers[place * dimension..][..dimension];
        let Some(sides) = sides else {
            return Ok(self.places(0).flat_map(center).copied().collect());
        };
        if ![1, dimension].contains(&sides.len()) {
            return Err(Error::usage(format!(
                "--cell-size takes one length, or one for each of the {dimension} coordinates"
            )));
        }
        let (mut stream, mut coordinates) =
            (self.key.stream(), Vec::with_capacity(dimension * self.total()));
        for (axis, &x) in self.places(0).flat_map(|place| center(place).iter().enumerate()) {
            let (mut low, mut high) =
                (x - sides[axis % sides.len()] / 2.0, x + sides[axis % sides.len()] / 2.0);
            if in_degrees && x.abs() <= [360.0, 90.0][axis % 2] {
                (low, high) =
                    (low.max([-360.0, -90.0][axis % 2]), high.min([360.0, 90.0][axis % 2]));
            }
            coordinates.push(low + (high - low) * stream.uniform());
        }
        Ok(coordinates)
    }

    /// The coordinates of all people. `draw` gives those of one person from the number of their
    /// place.
    pub(crate) fn scatter<const D: usize>(
        &self,
        draw: impl Fn(usize, &mut Stream) -> Result<[f64; D]> + Sync,
    ) -> Result<Vec<f64>> {
        const PIECE: usize = 1 << 14;
        let mut coordinates = advised(vec![0.0; D * self.total()]);
        let pieces = coordinates.as_chunks_mut().0.chunks_mut(PIECE).enumerate();
        try_map(pieces, |(piece, people)| {
            checkpoint()?;
            let mut stream = self.key.child(piece as u64).stream();
            for (person, place) in people.iter_mut().zip(self.places(piece * PIECE)) {
                *person = draw(place, &mut stream)?;
            }
            Ok::<(), Error>(())
        })?;
        Ok(coordinates)
    }
}
