//! Where a matrix comes from: a file, or a recipe.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::files::{self, Input, Missing, ReadOptions, TableOptions};
use crate::generate::{self, Recipe};
use crate::memory::OutOfMemory;
use crate::{AnyMat, Stored};

/// Why a source gave no matrix.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Its file could not be read.
    #[error(transparent)]
    File(#[from] files::Error),
    /// Its recipe could not be followed.
    #[error(transparent)]
    Recipe(#[from] generate::Error),
    /// The source of this name has a matrix that is too large to be dense.
    #[error("{0}: {1}")]
    TooLarge(String, OutOfMemory),
}

/// An `INPUT` argument.
#[derive(Clone, Debug)]
pub enum Source {
    /// The path of a file.
    File(PathBuf),
    /// The path of a file and the name of a variable in it, written as `data.mat:A`.
    Variable(PathBuf, String),
    /// A generated matrix, such as `gaussian:40x30`.
    Generated(Recipe),
}

impl Source {
    /// What runs when no input is given.
    pub const EXAMPLE: &str = "lowrank:1500x1200:300";

    /// Takes an argument for the name of a file, unless there is no such file and it has another meaning.
    pub fn parse(argument: OsString) -> Result<Self, &'static str> {
        let path: PathBuf = argument.into();
        let Some(text) = path.to_str().filter(|_: &&str| !path.exists()) else {
            return Ok(Self::File(path));
        };
        match text.rsplit_once(':') {
            _ if Recipe::is_named_by(text) => text.parse().map(Self::Generated),
            Some((file, name)) if Path::new(file).exists() => {
                Ok(Self::Variable(file.into(), name.to_owned()))
            }
            _ => Ok(Self::File(path)),
        }
    }

    /// Whether it is `-`.
    pub fn is_standard_input(&self) -> bool {
        matches!(self, Self::File(path) if path.as_os_str() == files::STANDARD_INPUT)
    }

    /// Reads or generates the matrix.
    pub fn load(&self, options: &ReadOptions) -> Result<Input, Error> {
        let mut options = options.clone();
        if let Self::Variable(_, name) = self {
            options.variable = Some(name.clone());
        }
        let mut input = match self {
            Self::File(path) | Self::Variable(path, _) => files::read_with(path, &options)?,
            Self::Generated(recipe) => recipe.generate_stored()?.into(),
        };
        note_ignored(options, &mut input);
        Ok(input)
    }

    /// The matrix that was loaded from here with every entry stored, or a refusal that names this source.
    pub fn densify(&self, matrix: Stored) -> Result<AnyMat, Error> {
        matrix.into_dense().map_err(|cause| Error::TooLarge(self.to_string(), cause))
    }

    /// Reads or generates a dense matrix, with the default options.
    pub fn load_dense(&self) -> Result<AnyMat, Error> {
        self.densify(self.load(&ReadOptions::default())?.matrix)
    }
}

/// Tells of the options that this input had no use for.
fn note_ignored(ReadOptions { variable, tables }: ReadOptions, input: &mut Input) {
    if let (Some(name), None) = (variable, &input.variable) {
        input
            .notes
            .push(format!("ignored the variable's name {name:?}, since this input has only one matrix"));
    }
    // The encoding serves any text, Octave's variables have missing entries, and rows are dropped from any input.
    let missing =
        tables.missing.filter(|&missing: &Missing| missing == Missing::Mark || input.variable.is_some());
    if !input.is_table
        && tables != (TableOptions { encoding: tables.encoding, missing, ..TableOptions::default() })
    {
        input.notes.push("ignored the options for text tables, since this is not one".to_owned());
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(_) if self.is_standard_input() => f.write_str("standard input"),
            Self::File(path) => path.display().fmt(f),
            Self::Variable(path, name) => write!(f, "{}:{name}", path.display()),
            Self::Generated(recipe) => recipe.fmt(f),
        }
    }
}
