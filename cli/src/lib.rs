//! The parts of the `rqrcp` command, which the MPI command and the studies share.
//!
//! This library is internal to those programs. Their arguments and files are stable; it is not.
//!
//! ```
//! use rqrcp_cli::{files, with_mat};
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.5\n";
//! let input = files::read_from(text.as_bytes(), "example.mtx")?;
//! assert_eq!((input.matrix.rows(), input.matrix.dtype()), (2, "f64"));
//!
//! # let scratch = tempfile::tempdir()?;
//! # let dir = scratch.path();
//! let mut out = files::OutputDir::create(dir)?;
//! with_mat!(&input.matrix, a => out.stage_matrix("a.npy", a.as_ref()))?;
//! out.commit()?;
//! assert_eq!(files::read(dir.join("a.npy"))?.matrix, input.matrix);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![doc(hidden)]

pub mod approximation;
pub mod args;
pub mod commands;
pub mod files;
pub mod footprint;
pub mod generate;
pub mod machine;
mod matrix;
pub mod memory;
mod progress;
pub mod repeat;
pub mod source;
pub mod summary;
mod warning;

pub use matrix::{AnyMat, element_bytes};
