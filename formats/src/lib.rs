//! Matrix files and generated test matrices.
//!
//! ```
//! use rqrcp_formats::{files, with_mat};
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.5\n";
//! let input = files::read_from(text.as_bytes(), "example.mtx", &files::ReadOptions::default())?;
//! assert_eq!((input.matrix.rows(), input.matrix.dtype()), (2, "f64"));
//!
//! let dense = input.matrix.into_dense()?;
//! # let scratch = tempfile::tempdir()?;
//! # let dir = scratch.path();
//! let mut out = files::OutputDir::create(dir)?;
//! with_mat!(&dense, a => out.stage_matrix("a.npy", a.as_ref()))?;
//! out.commit()?;
//! assert_eq!(files::read(dir.join("a.npy"))?.matrix, dense.into());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | module | what it has |
//! |---|---|
//! | [`files`] | a reader for each format, and the directory that results are written to |
//! | `generate` | matrices with names such as `gaussian:400x300`, behind the default feature `generate` |
//! | `source` | a program's argument that names a file or a generated matrix, behind the same feature |
//! | [`memory`] | the check that a matrix fits, which is made before it is allocated |
//!
//! A file decides whether its matrix is dense or sparse, so that comes as a [`Stored`]. It also decides the
//! type of the entries, and [`with_mat!`] hands any type to generic code.
//! A damaged file gets an error that names the cause, never a panic.
//!
//! This crate serves the `rqrcp` command, its MPI version and the studies. The files that they read
//! stay readable, but this interface may change in any release.

pub mod files;
#[cfg(feature = "generate")]
pub mod generate;
mod matrix;
pub mod memory;
mod printable;
#[cfg(feature = "generate")]
pub mod source;

pub use matrix::{AnyMat, AnySparse, SparseMat, Stored, Typed, element_bytes};
pub use printable::printable;
