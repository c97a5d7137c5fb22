//! Single-threaded SIMD kernels for Householder QR and randomized column pivoting.
//!
//! These are the kernels under the `rqrcp` crate. They know nothing of threads, do no I/O, and
//! need only `alloc`. Each is written once, for `f32`, `f64`, [`c32`] and [`c64`], and compiled for
//! every instruction set; a [`Backend`] picks one at run time.
//!
//! | module          | kernels |
//! |-----------------|---------|
//! | [`product`]     | packing, and the tile behind the sketch, the inner products and the updates |
//! | [`householder`] | reflections, the panel QR, the compact WY factor `T` |
//! | [`reconstruct`] | the panel QR from a Gram matrix or any thin `Q` |
//! | [`sample`]      | pivot selection from a sample, and the guarded sample update |
//! | [`norms`]       | safe norms, and their downdating |
//! | [`compensated`] | long sums and residuals in twice the precision |
//! | [`matvec`], [`triangular`] | the small operations that the others are made of |
//! | [`peak`]        | the loop that measures a core's peak rate |
//!
//! Shapes that disagree are a bug in the caller, and panic. Entries must be finite.
//!
//! Items that are hidden from this documentation serve `rqrcp`'s scheduler, and may change.
//!
//! ```
//! use rqrcp_kernels::product::{Blocking, Multiplier};
//! use rqrcp_kernels::{Backend, Mat, householder};
//!
//! let mut a = Mat::from_rows(&[[3.0, 1.0], [4.0, 2.0], [0.0, 2.0]]);
//! let mut t = Mat::zeros(2, 2);
//! let mut multiplier = Multiplier::new(Backend::best(), Blocking::default());
//! householder::factor_panel(&mut multiplier, a.as_mut(), t.as_mut());
//! assert_eq!(a[(0, 0)], -5.0);
//! ```

#![no_std]
#![allow(unsafe_code)]

extern crate alloc;

#[doc(hidden)]
pub mod cholesky;
pub mod compensated;
mod element;
pub mod householder;
mod matrix;
pub mod matvec;
pub mod norms;
pub mod peak;
mod prefetch;
pub mod product;
pub mod reconstruct;
pub mod sample;
mod scalar;
mod simd;
mod squares;
pub mod triangular;

pub use matrix::{AllocError, Mat, MatMut, MatRef, ShapeError};
pub use scalar::{Scalar, c32, c64};
pub use simd::{Backend, Simd};
