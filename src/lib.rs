//! Randomized QR with column pivoting.

pub use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar, Simd, c32, c64};
