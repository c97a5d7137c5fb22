//! Where a matrix comes from: a file, or a recipe.

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use clap::builder::{OsStringValueParser, TypedValueParser};
use rqrcp_formats::files::{self, Input, TableOptions};
use rqrcp_formats::generate::Recipe;
use rqrcp_formats::{AnyMat, Stored};

/// An `INPUT` argument.
#[derive(Clone, Debug)]
pub enum Source {
    /// The path of a file.
    File(PathBuf),
    /// A generated matrix, such as `gaussian:40x30`.
    Generated(Recipe),
}

impl Source {
    /// What runs when no input is given.
    pub const EXAMPLE: &str = "lowrank:1500x1200:300";

    /// Takes an argument for a recipe if it starts like one and is not the name of a file.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        OsStringValueParser::new().try_map(|argument| {
            let path = PathBuf::from(argument);
            match path.to_str().filter(|argument| Recipe::is_named_by(argument) && !path.exists()) {
                Some(argument) => argument.parse().map(Self::Generated),
                None => Ok(Self::File(path)),
            }
        })
    }

    /// Whether it is `-`.
    pub fn is_standard_input(&self) -> bool {
        matches!(self, Self::File(path) if path.as_os_str() == files::STANDARD_INPUT)
    }

    /// Reads or generates the matrix.
    pub fn load(&self, tables: &TableOptions) -> anyhow::Result<Input> {
        let mut input = match self {
            Self::File(path) => files::read_with(path, tables)?,
            Self::Generated(recipe) => recipe.generate_stored()?.into(),
        };
        // The encoding serves Matrix Market too.
        if !input.is_table
            && *tables != (TableOptions { encoding: tables.encoding, ..TableOptions::default() })
        {
            input.notes.push("ignored the options for text tables, since this is not one".to_owned());
        }
        Ok(input)
    }

    /// The matrix that was loaded from here with every entry stored, or a refusal that names this source.
    pub fn densify(&self, matrix: Stored) -> anyhow::Result<AnyMat> {
        matrix.into_dense().with_context(|| self.to_string())
    }

    /// Reads or generates a dense matrix, with the default options.
    pub fn load_dense(&self) -> anyhow::Result<AnyMat> {
        self.densify(self.load(&TableOptions::default())?.matrix)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(_) if self.is_standard_input() => f.write_str("standard input"),
            Self::File(path) => path.display().fmt(f),
            Self::Generated(recipe) => recipe.fmt(f),
        }
    }
}
