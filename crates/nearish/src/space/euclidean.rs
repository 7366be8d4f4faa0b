//! The plane and ordinary space.

use fearless_simd::Simd;

use super::frame::{Boxes, Frame};
use super::{Bins, Bounds, BoxDistances, Geometry, Place, Region};

#[inline(always)]
pub(crate) fn squared<const D: usize>(a: &Place, b: &[f64; D]) -> f64 {
    let square = |axis: usize| (a[axis] - b[axis]) * (a[axis] - b[axis]);
    (1..D).fold(square(0), |sum, axis| sum + square(axis))
}

/// Straight lines between places. The sphere uses it too, for the chords between unit vectors.
#[derive(Clone, Copy)]
pub(crate) struct Straight<const D: usize> {
    frame: Frame,
    bins: Bins,
}

impl<const D: usize> Straight<D> {
    pub(crate) fn lines(unit: f64) -> Self {
        let frame = Frame::of(unit);
        Self { bins: Bins::Squared { unit: 1.0 / frame.scale }, frame }
    }

    pub(crate) fn chords(unit: f64) -> Self {
        let frame = Frame::of(unit);
        Self { bins: Bins::Chord { unit: 1.0 / frame.scale }, frame }
    }
}

impl<const D: usize> Geometry<D> for Straight<D> {
    type Boxes = Boxes<D>;
    type Box = Bounds<D>;

    fn pack(&self, children: &[Bounds<D>]) -> Boxes<D> {
        self.frame.pack(children)
    }

    fn bins(&self) -> Bins {
        self.bins
    }

    #[inline(always)]
    fn unpack(&self, boxes: &Boxes<D>, lane: usize) -> Bounds<D> {
        self.frame.unpack(boxes, lane)
    }

    fn region(own: &Bounds<D>) -> Region {
        own.resized()
    }

    #[inline(always)]
    fn box_distances<S: Simd>(&self, simd: S, boxes: &Boxes<D>, from: &Region) -> BoxDistances<S> {
        self.frame.box_distances(simd, boxes, from, None, false)
    }

    #[inline(always)]
    fn measure(&self, from: &Place, to: &[f64; D]) -> f64 {
        self.frame.measure(squared(from, to))
    }

    #[inline(always)]
    fn bin(&self, measure: f64) -> u32 {
        Bins::of_square(measure)
    }

    #[inline(always)]
    fn least(&self, cell: &Bounds<D>, from: &[f64; D]) -> f64 {
        self.measure(&Place::default(), &std::array::from_fn(|axis| cell.gap(axis, from[axis])))
    }
}
