//! The arrays in a zip archive, each as a stream of its own.

use zip::ZipArchive;
use zip::read::ZipFile;
use zip::result::ZipError;

use crate::files::error::excerpt;
use crate::files::expansion::{Allowance, Compression};
use crate::files::source::{Seekable, Source};
use crate::files::{Cause, Foreign};

const SUFFIX: &str = ".npy";

pub(super) struct Archive {
    zip: ZipArchive<Box<dyn Seekable>>,
    allowance: Allowance,
}

/// A file in the archive, by its place in the directory.
#[derive(Clone, Copy)]
pub(super) struct Member(usize);

impl Archive {
    /// Reads the directory, which is at the end.
    pub fn open(source: Source<'_>) -> Result<Self, Cause> {
        let allowance = source.allowance();
        Ok(Self { zip: ZipArchive::new(source.into_seekable()?).map_err(refusal)?, allowance })
    }

    /// Every array, with its name. An archive that has only other files is not `.npz`.
    pub fn arrays(&self) -> Result<Vec<(String, Member)>, Cause> {
        let array = |(place, name): (usize, &[u8])| {
            Some((String::from_utf8_lossy(name).strip_suffix(SUFFIX)?.to_owned(), Member(place)))
        };
        let arrays: Vec<(String, Member)> = self.zip.file_names_raw().enumerate().filter_map(array).collect();
        if arrays.is_empty() && !self.zip.is_empty() {
            return Err(Foreign::Other("a zip archive with no NumPy arrays, such as .xlsx").into());
        }
        Ok(arrays)
    }

    pub fn find(&self, array: &str) -> Option<Member> {
        self.zip.index_for_name(&[array, SUFFIX].concat()).map(Member)
    }

    /// Hands a member's content to `read`, which must reach the end for the checksum to be tested.
    pub fn read<R>(
        &mut self,
        Member(place): Member,
        read: impl FnOnce(Source<'_>) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let file: ZipFile<'_, Box<dyn Seekable>> = self.zip.by_index(place).map_err(refusal)?;
        let name = excerpt(file.name_raw());
        Source::decoded(self.allowance.bound(file, Compression::NPZ), self.allowance.clone())
            .and_then(read)
            .map_err(|cause: Cause| Cause::Invalid(format!("member {name:?}: {cause}")))
    }
}

fn refusal(error: ZipError) -> Cause {
    match error {
        ZipError::Io(error) if error.raw_os_error().is_some() => Cause::Read(error),
        error => Cause::Invalid(format!(
            "the zip archive is damaged, cut short or of an unsupported kind: {}",
            error.to_string().replace(char::is_control, " ")
        )),
    }
}
