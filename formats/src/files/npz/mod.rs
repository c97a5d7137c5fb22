//! NumPy's `.npz` format: a zip archive with a `.npy` file for each variable.

mod archive;
mod scipy;

use super::error::excerpt;
use super::npy::{self, Header};
use super::source::Source;
use super::variables::{Content, Name, Variables, list};
use super::{Cause, Input};
use archive::Archive;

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
    variables.finish()
}

fn content(mut member: Source<'_>) -> Result<Content, Cause> {
    match Header::read(&mut member) {
        Ok(header) => Ok(Content::Numbers(header.shape.len())),
        Err(Cause::Dtype(name)) => Ok(Content::other(name)),
        Err(Cause::Structured) => Ok(Content::other("structured array")),
        Err(cause) => Err(cause),
    }
}
