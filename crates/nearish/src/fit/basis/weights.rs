//! A basis for the weights that a formula gives at different parameters.
//!
//! It grows as it is needed, by the empirical interpolation method of Barrault, Maday, Nguyen and
//! Patera (2004). A factor for each species needs as many vectors as there are species, and an
//! exponent on the herd size needs about eight.

/// A basis that would grow beyond this begins anew.
const MOST_VECTORS: usize = 12;
/// Up to this many classes each get a vector of their own at once.
const FEW_CLASSES: usize = 4;

/// Vectors with an entry for each class of points. Each is 1 at its pivot, and 0 at earlier pivots.
#[derive(Clone)]
pub(crate) struct WeightBasis {
    pub(crate) vectors: Vec<Vec<f64>>,
    pivots: Vec<usize>,
}

/// Weights in terms of a basis.
#[derive(Clone, Default)]
pub(crate) struct Combination {
    pub(crate) coefficients: Vec<f64>,
    /// The largest relative error of any weight.
    pub(crate) error: f64,
}

impl WeightBasis {
    /// A basis that holds these `weights`, which `vary` with the parameters or else do not.
    pub(crate) fn new(weights: &[f64], vary: bool) -> Self {
        let mut basis = Self { vectors: Vec::new(), pivots: Vec::new() };
        if vary && weights.len() <= FEW_CLASSES {
            (0..weights.len()).for_each(|own| {
                basis.push((0..weights.len()).map(|class| f64::from(class == own)).collect())
            });
        } else {
            basis.push(weights.to_vec());
        }
        basis
    }

    pub(crate) fn len(&self) -> usize {
        self.vectors.len()
    }

    fn push(&mut self, mut vector: Vec<f64>) {
        let pivot = (0..vector.len())
            .max_by(|a, b| vector[*a].abs().total_cmp(&vector[*b].abs()))
            .unwrap_or(0);
        let largest = vector[pivot];
        vector
            .iter_mut()
            .for_each(|entry| *entry = if largest == 0.0 { 0.0 } else { *entry / largest });
        self.vectors.push(vector);
        self.pivots.push(pivot);
    }

    /// The coefficients of some `weights`, and what they leave of them.
    fn reduce(&self, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut rest = weights.to_vec();
        let take = |(vector, pivot): (&Vec<f64>, &usize)| {
            let coefficient = rest[*pivot];
            rest.iter_mut().zip(vector).for_each(|(rest, entry)| *rest -= coefficient * entry);
            coefficient
        };
        (self.vectors.iter().zip(&self.pivots).map(take).collect(), rest)
    }

    pub(crate) fn combine(&self, weights: &[f64]) -> Combination {
        let (coefficients, rest) = self.reduce(weights);
        let errors = rest.iter().zip(weights).filter(|(rest, _)| **rest != 0.0);
        Combination {
            coefficients,
            error: errors.map(|(rest, weight)| rest.abs() / weight).fold(0.0, f64::max),
        }
    }

    /// Makes it hold these `weights` to within rounding.
    pub(crate) fn extend(&mut self, weights: &[f64]) {
        self.push(self.reduce(weights).1);
        if self.len() > MOST_VECTORS || self.combine(weights).error > 1e-12 {
            *self = Self::new(weights, false);
        }
    }
}
