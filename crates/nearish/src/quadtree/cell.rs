//! A cell of the polar quadtree, and its distance from a point.

use std::f64::consts::{PI, TAU};

use super::plane::{Plane, Polar};
use crate::space::hyperbolic::angle_between;

/// A sector of a ring: the region that one node of a [`Quadtree`](super::Quadtree) stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// The inner radius.
    pub min_r: f64,
    /// The outer radius.
    pub max_r: f64,
    /// The first angle, from 0.
    pub min_phi: f64,
    /// The last angle, up to 2π.
    pub max_phi: f64,
    /// The number of cells above this one.
    pub depth: usize,
    /// The number of points in it.
    pub size: usize,
}

impl Cell {
    pub(super) fn disk(radius: f64) -> Self {
        Self { min_r: 0.0, max_r: radius, min_phi: 0.0, max_phi: TAU, depth: 0, size: 0 }
    }

    pub(super) fn mid_phi(&self) -> f64 {
        (self.min_phi + self.max_phi) / 2.0
    }

    /// The four children: the two inner ones and then the two outer ones, each pair by angle.
    pub(super) fn split(&self, mid_r: f64) -> [Self; 4] {
        let radii = [self.min_r, mid_r, self.max_r];
        let angles = [self.min_phi, self.mid_phi(), self.max_phi];
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(ring, side)| Self {
            min_r: radii[ring],
            max_r: radii[ring + 1],
            min_phi: angles[side],
            max_phi: angles[side + 1],
            depth: self.depth + 1,
            size: 0,
        })
    }

    fn spans(&self, phi: f64) -> bool {
        (self.min_phi..=self.max_phi).contains(&phi)
    }

    /// The infimum of the distance from `q` to this cell, widened by the angle `slack`.
    ///
    /// The paper lists the corners and the extrema on each edge, and takes the nearest. At any
    /// radius the distance grows with the angle, so only the ray closest in angle matters, and on
    /// it the radius closest to the foot of the perpendicular.
    pub(super) fn infimum(&self, plane: Plane, q: Polar, slack: f64) -> f64 {
        let edges = angle_between(q.phi, self.min_phi).min(angle_between(q.phi, self.max_phi));
        if self.spans(q.phi) || edges <= slack {
            return (self.min_r - q.r).max(q.r - self.max_r).max(0.0);
        }
        let r = plane.foot(q.r, edges - slack).clamp(self.min_r, self.max_r);
        plane.distance(q.r, r, edges - slack)
    }

    /// The supremum of the distance from `q` to this cell.
    ///
    /// It is on the ray farthest in angle. Along a ray the distance is convex, so it is at an end.
    pub(super) fn supremum(&self, plane: Plane, q: Polar) -> f64 {
        let angle = match self.spans(q.phi + PI) || self.spans(q.phi - PI) {
            true => PI,
            false => angle_between(q.phi, self.min_phi).max(angle_between(q.phi, self.max_phi)),
        };
        plane.distance(q.r, self.min_r, angle).max(plane.distance(q.r, self.max_r, angle))
    }
}
