//! The total of many coarse sums, corrected by a random sample of fine ones.
//!
//! Each coarse sum has a proven bound on its error, and its true error is a share z of that bound,
//! from -1 to 1. Sums are drawn in proportion to their bounds, and are worked out again more
//! finely. The error of the total is then the total of the bounds times the expected z. That
//! expectation is enclosed by an empirical Bernstein bound, which holds at whatever size the sample
//! ends (Waudby-Smith and Ramdas 2024, "Estimating means of bounded random variables by betting").

use super::Estimate;
use crate::random::{Key, Purpose, Stream};

/// The stakes λ of the bound. Higher ones are better where z varies little.
const STAKES: [f64; 3] = [0.9, 0.6, 0.2];
/// ln(6/δ), for two sides, three stakes, and a chance δ of 10⁻⁹ that the bound fails.
const SURPRISE: f64 = 22.52;
/// The number of draws that only choose the center of the bound.
const PILOT: f64 = 32.0;

/// The evidence for an upper bound on the mean of some numbers that are at most 1.
#[derive(Default)]
struct UpperBound {
    count: f64,
    /// The mean of the first numbers.
    center: f64,
    /// The sums of the later numbers' distances from that center, and of their squares.
    sum: f64,
    squares: f64,
}

impl UpperBound {
    fn add(&mut self, z: f64) {
        self.count += 1.0;
        if self.count <= PILOT {
            self.center += z / PILOT;
        } else {
            self.sum += z - self.center;
            self.squares += (z - self.center) * (z - self.center);
        }
    }

    fn value(&self) -> f64 {
        // No number is further above the center than this.
        let reach = (1.0 - self.center).max(0.5);
        let count = (self.count - PILOT).max(0.0);
        let width = |stake: f64| {
            let penalty = (-libm::log1p(-stake) - stake) * self.squares / (reach * reach);
            reach * (SURPRISE + penalty) / stake
        };
        let narrowest = STAKES.map(width).into_iter().fold(f64::INFINITY, f64::min);
        (self.center + (self.sum + narrowest) / count).min(1.0)
    }
}

/// A sum that has been drawn: its number, and the bound on its coarse value's error.
pub(crate) struct Drawn {
    pub(crate) turn: usize,
    pub(crate) error: f64,
}

pub(crate) struct Correction {
    coarse: Vec<Estimate>,
    /// For each sum, the total of the bounds up to and including its own.
    running_errors: Vec<f64>,
    total: Estimate,
    stream: Stream,
    /// The bounds on the expectations of z and of -z.
    sides: [UpperBound; 2],
}

impl Correction {
    pub(crate) fn new(coarse: Vec<Estimate>) -> Self {
        let mut total = Estimate::default();
        let running_errors = coarse.iter().map(|sum| {
            total = total + *sum;
            total.error
        });
        let running_errors = running_errors.collect();
        let stream = Key::new(0, Purpose::Sums).stream();
        Self { coarse, running_errors, total, stream, sides: Default::default() }
    }

    /// The total of the coarse sums, with its proven error.
    pub(crate) fn coarse_total(&self) -> Estimate {
        self.total
    }

    pub(crate) fn draw(&mut self) -> Drawn {
        let place = self.stream.uniform() * self.total.error;
        let number = self.running_errors.partition_point(|errors| *errors <= place);
        let number = number.min(self.coarse.len() - 1);
        Drawn { turn: number, error: self.coarse[number].error }
    }

    /// Adds the `fine` value of the sum that was drawn with this `number`.
    pub(crate) fn add(&mut self, number: usize, fine: Estimate) {
        let coarse = self.coarse[number];
        for (side, sign) in self.sides.iter_mut().zip([1.0, -1.0]) {
            side.add(((sign * (fine.value - coarse.value) + fine.error) / coarse.error).min(1.0));
        }
    }

    /// The corrected total. The chance that it is off by more than its error is at most 10⁻⁹.
    pub(crate) fn total(&self) -> Estimate {
        let [above, below] = self.sides.each_ref().map(|side| side.value() * self.total.error);
        Estimate::between(self.total.value - below, self.total.value + above)
    }
}

#[test]
fn the_corrected_total_holds_the_truth_whatever_the_errors_are_like() {
    // The true error as a share of its bound: none, at its limit, rarely large, and spread out.
    let shares: [fn(usize) -> f64; 5] = [
        |_| 0.0,
        |_| -1.0,
        |turn| f64::from(turn % 3000 == 7),
        |turn| if turn % 50 == 0 { 1.0 } else { -0.7 },
        |turn| (turn % 21) as f64 / 10.0 - 1.0,
    ];
    for (share, seed) in shares.into_iter().flat_map(|share| (0..40).map(move |seed| (share, seed)))
    {
        let coarse = |turn: usize| Estimate { value: 100.0, error: (1 + turn % 13).pow(2) as f64 };
        let truth = |turn: usize| coarse(turn).value + share(turn) * coarse(turn).error;
        let total: f64 = (0..20_000).map(truth).sum();
        let mut correction = Correction::new((0..20_000).map(coarse).collect());
        correction.stream = crate::testing::stream(seed);
        for _ in 0..3000 {
            let Drawn { turn, error } = correction.draw();
            correction
                .add(turn, Estimate { value: truth(turn) + 0.01 * error, error: 0.01 * error });
            let found = correction.total();
            assert!((found.value - total).abs() <= found.error * (1.0 + 1e-9));
        }
        assert!(correction.total().error < 0.11 * correction.coarse_total().error);
    }
}
