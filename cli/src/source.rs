//! Where a matrix comes from: a file, or a recipe.

use std::fmt;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};

use crate::files::{self, Input};
use crate::generate::Recipe;

/// An `INPUT` word.
#[derive(Clone, Debug)]
pub enum Source {
    /// The path of a file.
    File(PathBuf),
    /// A word such as `gaussian:40x30`.
    Generated(Recipe),
}

impl Source {
    /// What runs when no input is given.
    pub const EXAMPLE: &str = "lowrank:1500x1200:300";

    /// Takes a word for a recipe if it starts like one and is not the name of a file.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        OsStringValueParser::new().try_map(|word| {
            let path = PathBuf::from(word);
            match path.to_str().filter(|word| Recipe::is_named_by(word) && !path.exists()) {
                Some(word) => word.parse().map(Self::Generated),
                None => Ok(Self::File(path)),
            }
        })
    }

    /// Reads or generates the matrix.
    pub fn load(&self) -> anyhow::Result<Input> {
        Ok(match self {
            Self::File(path) => files::read(path)?,
            Self::Generated(recipe) => Input { matrix: recipe.generate()?, is_vector: false },
        })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Generated(recipe) => recipe.fmt(f),
        }
    }
}
