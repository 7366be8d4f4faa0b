//! The expected degree of given weights at random positions.
//!
//! It depends only on the products of the pairs' weights. The products are grouped in narrow
//! classes, and each class is represented by its mean. The error of that is of second order, and
//! below 10⁻⁴.

use crate::Result;
use crate::sum::{Estimate, Target, solve};

/// The bits of an `f64` below its class, which leaves 32 classes for each doubling.
const SHIFT: u32 = 47;

/// How many numbers there are in a class, their sum, and the sum of their squares.
type Class = [f64; 3];

/// The factor c on the products of the `weights` that gives the mean `degree`. A pair whose product
/// is x links with probability `chance(c x)`.
pub(super) fn strength(weights: &[f64], degree: f64, chance: impl Fn(f64) -> f64) -> Result<f64> {
    let class = |x: f64| (x.to_bits() >> SHIFT) as usize;
    let mut singles: Vec<Class> = vec![[0.0; 3]; 1 << (63 - SHIFT)];
    for &weight in weights {
        let [count, sum, squares] = &mut singles[class(weight)];
        (*count, *sum, *squares) = (*count + 1.0, *sum + weight, *squares + weight * weight);
    }
    singles.retain(|[count, ..]| *count > 0.0);
    let mut products = vec![[0.0; 2]; 1 << (63 - SHIFT)];
    for (number, a) in singles.iter().enumerate() {
        let within = [a[0] * (a[0] - 1.0), a[1] * a[1] - a[2]];
        let across = singles[..number].iter().map(|b| [2.0 * a[0] * b[0], 2.0 * a[1] * b[1]]);
        for [pairs, sum] in across.chain([within]).filter(|[pairs, _]| *pairs > 0.0) {
            let total = &mut products[class(sum / pairs)];
            *total = [total[0] + pairs, total[1] + sum];
        }
    }
    products.retain(|[pairs, _]| *pairs > 0.0);
    let mean = &|c: f64, _, _| {
        let links =
            products.iter().fold(0.0, |all, [pairs, sum]| all + pairs * chance(c * sum / pairs));
        let value = links / weights.len() as f64;
        Ok(Estimate { value, error: 7e-4 * value })
    };
    solve(&Target { name: "degree", quantity: "the mean degree", value: degree, sources: 1, mean })
}
