//! Narrow ranges of distance, numbered by the top bits of a float.

use super::sphere;
use crate::margin::{Margin, U};

/// The number of bins. They cover every distance from 0 to infinity.
pub(crate) const BINS: usize = 1 << 13;

/// The relative margin by which the measures at a bin's ends are widened. The worst case is the
/// distance to a box:
///
/// | Error | Budget |
/// |---|---|
/// | The gap along each axis is off by 2 u of itself (see `frame.rs`), and is squared | 4 u |
/// | The rounding of that square, and of two sums | 3 u |
///
/// The distance to a point is rounded once, by u. A hyperbolic one has the square of a sine that is
/// off by u.
const MARGIN: Margin = Margin::covering("bins", 7.0 * U);

/// A numbering of ranges of distance. Most use the exponent and the leading bits of a *measure*,
/// which is a cheap function that grows with the distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bins {
    /// By the squared distance in units of `unit`, as an `f32`: 32 bins for each doubling.
    Squared { unit: f64 },
    /// The same, for the chord between two unit vectors.
    Chord { unit: f64 },
    /// By sinh²(d/2) as an `f64`, less its last `shift` bits. Bin 0 is at 2⁻⁴⁰ and below.
    Hyperbolic { shift: u32 },
    /// By the distance itself, in bins of this `width`.
    Even { width: f64 },
}

impl Bins {
    /// The bits of an `f32` below its bin's number.
    pub(crate) const SHIFT: u32 = 18;
    const HYPERBOLIC_FLOOR: u64 = (1023 - 40) << 52;

    /// The shift of the finest hyperbolic bins that still tell distances up to `diameter` apart.
    pub(crate) fn hyperbolic_shift(diameter: f64) -> u32 {
        let doublings = (diameter / std::f64::consts::LN_2) as usize + 48;
        52 - (BINS / doublings).ilog2().min(5)
    }

    #[inline(always)]
    pub(crate) fn of_square(square: f64) -> u32 {
        (square as f32).to_bits() >> Self::SHIFT
    }

    #[inline(always)]
    pub(crate) fn of_sinh_squared(measure: f64, shift: u32) -> u32 {
        let above_floor = measure.to_bits().saturating_sub(Self::HYPERBOLIC_FLOOR);
        (above_floor >> shift).min(BINS as u64 - 1) as u32
    }

    /// The bin of a distance.
    pub(crate) fn of(self, distance: f64) -> u32 {
        let square = |x: f64| x * x;
        match self {
            Self::Squared { unit } => Self::of_square(square(distance / unit)),
            Self::Chord { unit } => Self::of_square(square(sphere::chord(distance) / unit)),
            Self::Even { width } => ((distance / width) as u32).min(BINS as u32 - 1),
            Self::Hyperbolic { shift } => {
                Self::of_sinh_squared(square(libm::sinh(distance / 2.0)), shift)
            }
        }
    }

    /// The longest distance that can be reported as `bin`.
    pub(crate) fn longest(self, bin: usize) -> f64 {
        self.edge(bin + 1, 1.0 + MARGIN.width())
    }

    /// The shortest distance that can be reported as `bin`.
    pub(crate) fn shortest(self, bin: usize) -> f64 {
        self.edge(bin, 1.0 - MARGIN.width())
    }

    /// The distance at which `bin` begins, if its measure is multiplied by `factor`.
    fn edge(self, bin: usize, factor: f64) -> f64 {
        // Bins 0 to 31 hold squares that have underflowed, and those from 8160 have overflowed.
        let root = || match bin {
            ..=32 if factor < 1.0 => 0.0,
            8160.. if factor > 1.0 => f64::INFINITY,
            _ => {
                let square = f32::from_bits((bin.clamp(33, 8159) as u32) << Self::SHIFT);
                (f64::from(square) * factor).sqrt()
            }
        };
        match self {
            Self::Squared { unit } => root() * unit,
            Self::Chord { unit } => sphere::arc(root() * unit),
            Self::Hyperbolic { .. } if bin == 0 => 0.0,
            Self::Hyperbolic { .. } | Self::Even { .. } if bin == BINS => f64::INFINITY,
            Self::Even { width } => bin as f64 * width * factor,
            Self::Hyperbolic { shift } => {
                let measure = f64::from_bits(Self::HYPERBOLIC_FLOOR + ((bin as u64) << shift));
                2.0 * libm::asinh((measure * factor).sqrt())
            }
        }
    }
}
