//! NumPy's `.npz` format: a zip archive with a `.npy` file for each variable.

mod archive;
mod scipy;

use super::error::excerpt;
use super::npy::{self, Header};
use super::source::Source;
use super::variables::{Content, Name, Variables, list};
use super::{Cause, Input, NpyError};
use archive::Archive;

/// A file breaks the rules of `.npz`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NpzError {
    /// The archive's directory or a member's header cannot be used, for this reason.
    #[error("the zip archive is damaged, cut short or of an unsupported kind: {0}")]
    Zip(String),
    /// The member of this name is at fault.
    #[error("member {0:?}: {1}")]
    Member(String, Box<Cause>),
    /// An array that the sparse format calls for is not there.
    #[error("the sparse matrix lacks its array {0:?}")]
    Lacks(&'static str),
    /// The sparse format is not one that SciPy saves.
    #[error("the sparse format {0:?} is unknown; csr, csc, coo, bsr and dia are read")]
    SparseFormat(String),
    /// The sparse array is neither a vector nor a matrix.
    #[error("the sparse array has {0} dimensions, and a matrix has 1 or 2")]
    Dimensions(usize),
}

/// Reads the sparse matrix that the arrays make up, unless another of them is `wanted`.
pub(super) fn read(source: Source<'_>, wanted: Option<&str>) -> Result<Input, Cause> {
    let mut archive = Archive::open(source)?;
    let mut arrays = archive.arrays()?;
    if let Some(format) = scipy::format(&mut archive)? {
        arrays.retain(|(array, _)| !scipy::ARRAYS.contains(&array.as_str()));
        if wanted.is_none() || arrays.is_empty() {
            let mut input = scipy::read(&mut archive, &format)?;
            let others: Vec<String> = arrays.iter().map(|(array, _)| excerpt(array.as_bytes())).collect();
            input.notes.extend(
                (!others.is_empty())
                    .then(|| format!("took the sparse matrix, and left out {}", list(&others))),
            );
            return Ok(input);
        }
    }
    let mut variables = Variables::new(wanted);
    for (array, member) in arrays {
        let name = Name::default().join(array.as_bytes())?;
        if variables.offer(&name, archive.read(member, content)?)? {
            variables.keep(&name, archive.read(member, npy::read)?);
        }
    }
    Ok(variables.finish()?)
}

fn content(mut member: Source<'_>) -> Result<Content, Cause> {
    match Header::read(&mut member) {
        Ok(header) => Ok(Content::Numbers(header.shape.len())),
        Err(Cause::Npy(NpyError::Dtype(name))) => Ok(Content::other(name)),
        Err(Cause::Npy(NpyError::Structured)) => Ok(Content::other("structured array")),
        Err(cause) => Err(cause),
    }
}
