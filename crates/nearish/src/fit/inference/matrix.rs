//! The Cholesky factor of a small matrix.

/// A square matrix, row by row.
pub(crate) type Matrix = Vec<Vec<f64>>;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The `matrix` with a number `added` to each entry of its diagonal.
pub(super) fn shifted(matrix: &Matrix, added: f64) -> Matrix {
    let mut shifted = matrix.clone();
    shifted.iter_mut().enumerate().for_each(|(at, row)| row[at] += added);
    shifted
}

/// The lower triangle L of a matrix L Lᵀ. Row i has i + 1 entries.
#[derive(Clone, Debug)]
pub(super) struct Cholesky(Matrix);

impl Cholesky {
    /// The factor of a symmetric `matrix`, if that is positive definite.
    pub(super) fn of(matrix: &Matrix) -> Option<Self> {
        let mut factor = Self(Vec::new());
        for (at, row) in matrix.iter().enumerate() {
            let mut own = factor.whiten(&row[..at]);
            let rest = row[at] - dot(&own, &own);
            own.push(Some(rest).filter(|rest| *rest > 0.0 && rest.is_finite())?.sqrt());
            factor.0.push(own);
        }
        Some(factor)
    }

    /// L times a `vector`.
    pub(super) fn color(&self, vector: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, vector)).collect()
    }

    /// The inverse of L times a `vector`.
    pub(super) fn whiten(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = Vec::new();
        for (row, entry) in self.0.iter().zip(vector) {
            solution.push((entry - dot(row, &solution)) / row[solution.len()]);
        }
        solution
    }

    /// The inverse of the matrix.
    pub(super) fn inverse(&self) -> Matrix {
        let size = self.0.len();
        let unit = |at: usize| (0..size).map(|own| f64::from(own == at)).collect::<Vec<_>>();
        let columns: Matrix = (0..size).map(|at| self.whiten(&unit(at))).collect();
        columns.iter().map(|a| columns.iter().map(|b| dot(a, b)).collect()).collect()
    }
}
