//! Random inputs of every awkward kind.
#![allow(clippy::disallowed_methods)]

use crate::random::Stream;
use crate::testing::scatter;
use crate::{Kernel, Points, Space};

/// Random choices for one case.
pub(crate) struct CaseGenerator(pub(crate) Stream);

impl CaseGenerator {
    pub(crate) fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.0.below(all.len() as u64) as usize].clone()
    }

    /// A number between two powers of ten, at any order of magnitude.
    pub(crate) fn magnitude(&mut self, lowest: f64, highest: f64) -> f64 {
        10f64.powf(lowest + (highest - lowest) * self.0.uniform())
    }

    /// Random points. Most of them may be crowded around a few others, at any scale.
    pub(crate) fn points(&mut self, space: &Space, dimension: usize, count: usize) -> Points {
        let wide = scatter(space, dimension, count, self.0.bits());
        let (crowded, width) = (self.pick(&[0.0, 0.5, 0.99]), self.magnitude(-13.0, -1.0));
        let mut flat = Vec::new();
        for (number, point) in wide.iter().enumerate() {
            let center = (self.0.uniform() < crowded).then(|| wide.point(number % 3));
            flat.extend((0..dimension).map(|axis| match center {
                Some(center) => center[axis] * (1.0 - width * self.0.uniform()),
                None => point[axis],
            }));
        }
        Points::from_flat(space.clone(), dimension, flat).unwrap()
    }

    /// Weights around `scale`: equal, uneven, or over many orders of magnitude with zeros.
    pub(crate) fn weights(&mut self, count: usize, scale: f64) -> Vec<f64> {
        let (decades, zeros) = self.pick(&[(0.0, 0.0), (1.0, 0.0), (6.0, 0.3), (40.0, 0.1)]);
        let mut weight = |_| f64::from(self.0.uniform() >= zeros) * self.magnitude(-decades, 0.0);
        (0..count).map(|number| scale * weight(number)).collect()
    }

    /// A kernel of some shape, which falls off at about `scale`. It may use the offsets along so
    /// many `axes`.
    pub(crate) fn kernel(&mut self, height: f64, scale: f64, axes: usize) -> Kernel {
        let directional = [
            (1, "exp(-(dx/S - 1)^2 - d/S)"),
            (1, "exp(2*dx/(d + S/100))*power(S, 3)"),
            (2, "(dx > 0)*(dy <= dx)*step(2*S)"),
            (2, "exp(-(dx^2 + 3*dy^2 - 2*dx*dy)/S^2)"),
            (2, "exp(-(9*(dx - 2*S)^2 + 4*dy^2)/S^2)"),
            (3, "exp(-(dx^2 + dy^2 + 9*(dz - S)^2)/S^2)"),
        ];
        let mut shapes = vec![
            "1",
            "step(S)",
            "gaussian(S)",
            "exponential(S)",
            "power(S, 2)",
            "power(S, 40)",
            "S/d",
            "(1.01 + sin(9*d/S))*power(S, 3)",
            "fermi(S, S/30)",
            "exp(-(4*d/S - 4)^2)",
            "1 - d^2/(S^2 + d^2)",
            "1 - d/sqrt(S^2 + d^2)",
            "ln(S^3 + d^3) - ln(S^3/99 + d^3)",
        ];
        shapes.extend(directional.iter().filter(|(needed, _)| *needed <= axes).map(|one| one.1));
        let shape = self.pick(&shapes);
        let formula = format!("{height:e}*({})", shape.replace('S', &format!("{scale:e}")));
        Kernel::parse(&formula)
            .unwrap()
            .hazard(self.pick(&[false, true]))
            .odds(self.pick(&[false, false, true]))
    }
}
