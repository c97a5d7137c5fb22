//! Single-threaded SIMD kernels for Householder QR and randomized column pivoting.
//!
//! These are the kernels under the `rqrcp` crate. They know nothing of threads, do no I/O, and
//! need only `alloc`. Each is written once, for `f32`, `f64`, [`c32`] and [`c64`], and compiled for
//! every instruction set; a [`Backend`] picks one at run time.
//!
//! A step of RQRCP has four kernels:
//!
//! | kernel | function |
//! |---|---|
//! | the panel QR, `P = (I − Y·T·Yᴴ)·[R; 0]` | [`householder::factor_panel`], or [`reconstruct::panel_from_cholesky`] if `P` is well conditioned |
//! | the compact WY factor `T` | [`householder::block_factor`] |
//! | the update's `W = Tᴴ·Yᴴ·A` | [`update::inner_products`], which [`update::reflect`] follows with `A −= Y·W` |
//! | the sample update, `B₂ −= B₁·R₁₁⁻¹·R₁₂` | [`sample::update_factor`] and [`sample::update`] |
//!
//! They stand on these:
//!
//! | module | what it has |
//! |---|---|
//! | [`product`] | packing, and the tile behind every matrix product |
//! | [`householder`] | single reflections, and QR a column at a time |
//! | [`cholesky`] | the pivoted Cholesky factor of a Gram matrix |
//! | [`sample`] | the choice of pivots from a sample |
//! | [`sparse`] | the product of a few dense rows and a sparse matrix |
//! | [`norms`] | safe norms, and their downdating |
//! | [`compensated`] | long sums and residuals in twice the precision |
//! | [`matvec`], [`triangular`] | the small operations that the others are made of |
//! | [`peak`] | the loop that measures a core's peak rate |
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

pub mod cholesky;
pub mod compensated;
#[doc(hidden)]
pub mod compiled;
#[doc(hidden)]
pub mod distance;
mod element;
#[doc(hidden)]
pub mod few_rows;
pub mod householder;
mod matrix;
pub mod matvec;
mod named;
pub mod norms;
pub mod peak;
mod prefetch;
pub mod product;
pub mod reconstruct;
mod reduce;
mod reflector;
mod root;
pub mod sample;
mod scalar;
#[doc(hidden)]
pub mod selection;
mod simd;
pub mod sparse;
mod strip;
pub mod triangular;
mod tuning;
pub mod update;
mod vector;

pub use matrix::{AllocError, Mat, MatMut, MatRef, ShapeError};
pub use scalar::{Scalar, c32, c64};
pub use simd::{Backend, Products, Simd};
