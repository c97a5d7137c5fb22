//! Randomized QR with column pivoting, at the speed of unpivoted QR.
//!
//! Pivoted QR factors a matrix as `A·P = Q·R`. The permutation `P` puts the most independent columns first, `Q`
//! has orthonormal columns, and `R` is upper triangular. The diagonal of `R` then falls off, and shows the rank
//! of `A`.
//!
//! Classical pivoting reads the whole matrix to choose each column, and so runs several times slower than QR
//! without it. This crate chooses many columns at a time, and chooses them as well. By default it pivots within a
//! shortlist of columns ([`Method::Hybrid`]). It also has Duersch and Gu's RQRCP ([`Method::Rqrcp`]), which pivots on a small
//! random sample of the matrix, and every other algorithm of their paper.
//!
//! ```
//! use rqrcp::{Mat, Options};
//!
//! // Rank 3: every column mixes the same three.
//! let a = Mat::from_fn(300, 200, |i, j| ((i + j) as f64 / 50.0).cos() + (i * j) as f64 / 1e4);
//! let qr = rqrcp::qr(&a)?;
//! assert_eq!(qr.rank(), 3);
//!
//! // Or stop early, and keep only what is needed.
//! let truncated = Options::new().tolerance(1e-10).qr(&a)?;
//! let (q, r) = (truncated.thin_q()?, truncated.r()?);
//! assert_eq!((q.cols(), r.rows()), (3, 3));
//! # Ok::<(), rqrcp::Error>(())
//! ```
//!
//! | to get | call | result |
//! |---|---|---|
//! | pivoted QR, whole or truncated | [`qr`], [`Options::qr`], [`Options::qr_in_place`] | [`Qr`] |
//! | bases of the range and null space | [`Qr::range_basis`], [`Qr::null_basis`] | [`Mat`] |
//! | a solution, an inverse or a determinant from a [`Qr`] | [`Qr::solve`], [`Qr::pseudo_inverse`], [`Qr::determinant`] | |
//! | least squares, of any rank | [`lstsq`], [`Options::lstsq`], [`Options::least_squares`] | [`Solution`] |
//! | a few columns, or columns and rows, that span the others | [`Options::id`], [`Options::cur`] | [`Id`], [`Cur`] |
//! | a low-rank approximation near the best | [`Options::tuxv`], `Options::svd` | [`Tuxv`], `Svd` |
//! | any of the factorizations across processes | [`distributed`] | |
//! | RQRCP with a pivot rule or a sketch of your [`own`] | [`Options::pivot_rule`], [`Options::sketch`] | |
//!
//! A [`Mat`] is stored column by column, in `f32`, `f64`, [`c32`] or [`c64`]. [`MatRef`] and [`Input::row_major`]
//! borrow a matrix from memory that you already have. All calls but least squares also take a [`Sparse`] matrix,
//! or an [`Operator`], which is a matrix that is known only by its products with vectors.
//!
//! Calls run on all cores by default. [`set_num_threads`] limits them, and a [`Team`] chooses the threads of one call.
//! The result is the same, bit for bit, on any number of them.
//!
//! Bad input gives an [`Error`]. A request that cannot be met in full gives [`Warning`]s, which nothing prints
//! for you, so look at them. Each result also has a [`Report`] of its time, flops and memory traffic.
//!
//! `docs/guide.md`, which comes with the source, works through common tasks.
//!
//! # Features
//!
//! None is on by default.
//!
//! - `svd`: the truncated SVD.
//! - `gemm`: the `gemm` crate as a second back end for matrix products; see [`Options::products`].
//! - `counters`: the processor's own counters, on Linux; see [`Options::counters`].
//! - `faer-0_24`, `nalgebra-0_35`, `ndarray-0_17`: that crate's matrices go in and come out. See the
//!   module `interop`.

// The public face: what goes in, what comes out, and the calls.
mod calls;
mod error;
mod held;
mod input;
#[cfg(any(feature = "faer-0_24", feature = "nalgebra-0_35", feature = "ndarray-0_17"))]
pub mod interop;
mod limits;
mod method;
mod operator;
mod options;
pub mod own;
mod platform;
mod progress;
mod results;
mod sparse;
mod warning;

// The only way from the calls into the layers that compute.
mod compiled;

// Those layers. `docs/design.md` gives their order.
mod batch;
mod factors;
#[allow(unsafe_code)]
mod memory;
mod meter;
mod operand;
mod plan;
mod processes;
mod qr;
mod schedule;
mod solve;
mod steps;
mod tuning;

pub use calls::{Batch, LeastSquares, Qr, distributed, lstsq, qr};
pub use error::Error;
pub use input::Input;
#[doc(hidden)]
pub use memory::require_room;
pub use meter::{HardwareCounts, Phase, PhaseReport, Report, Task, Trace, WorkerReport};
pub use method::{Departures, Method};
pub use operator::{BoxedError, Operator, OperatorError};
pub use options::Options;
pub use progress::Progress;
#[doc(hidden)]
pub use qr::QrParts;
pub use results::{Cur, Id, Solution, Tuxv};
#[cfg(feature = "svd")]
pub use results::{Svd, SvdMethod};
pub use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef, Products, Scalar, ShapeError, Simd, c32, c64};
pub use schedule::{Pinning, Team, TeamBuilder, get_num_threads, set_num_threads};
#[doc(hidden)]
pub use schedule::{SharedTeam, find_symbol, thread_count, topology, without_traps};
#[doc(hidden)]
pub use solve::Call;
pub use sparse::Sparse;
pub use steps::Workspace;
pub use tuning::Route;
pub use warning::Warning;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/sparse.md")]
struct SparseGuide;

#[cfg(all(doctest, feature = "svd"))]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../docs/solvers.md")]
struct Solvers;

#[cfg(doctest)]
#[doc = include_str!("../docs/own-idea.md")]
struct OwnIdea;
