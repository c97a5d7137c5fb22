//! Single-threaded SIMD kernels for Householder QR and randomized column pivoting.

#![no_std]
#![allow(unsafe_code)]

extern crate alloc;

mod matrix;
mod scalar;
mod simd;

pub use matrix::{AllocError, Mat, MatMut, MatRef, ShapeError};
pub use scalar::{Scalar, c32, c64};
pub use simd::{Backend, Simd};
