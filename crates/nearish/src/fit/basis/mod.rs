//! Linear bases for kernels and for weights.
//!
//! A sum over pairs is linear in the kernel, and in the weights at each end. So it is summed once
//! for each member of a basis. Its value at other parameters is then a small dot product.

pub(super) mod clusters;
pub(super) mod distances;
pub(super) mod multipoles;
pub(super) mod weights;
