//! The parts of the `rqrcp` command: matrix files, and the memory to hold them.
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

pub mod files;
mod matrix;
pub mod memory;

pub use matrix::AnyMat;
