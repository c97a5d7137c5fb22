//! Octave's names for types, such as `float complex diagonal matrix`.

use crate::matrix::dtype_of;

/// The words for types whose values become doubles.
const WHOLE: [&str; 9] = ["bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];

/// What a variable is, as far as reading it or passing over it needs to know.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Numeric {
        storage: Storage,
        dtype: &'static str,
    },
    String,
    Cell,
    /// A single struct, whose fields can be chosen by name.
    Struct,
    LazyIndex,
    Other,
}

/// Which numbers are written to stand for a matrix.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    Scalar,
    Range,
    Full,
    Diagonal,
    Permutation,
    Sparse,
}

impl Kind {
    pub fn parse(name: &[u8]) -> Self {
        let words: Vec<&str> = str::from_utf8(name).unwrap_or_default().split_whitespace().collect();
        let dtype = dtype_of(words.contains(&"float"), words.contains(&"complex"));
        let is_modifier =
            |word: &str| ["global", "float", "complex"].contains(&word) || WHOLE.contains(&word);
        let rest: Vec<&str> = words.iter().copied().filter(|word: &&str| !is_modifier(word)).collect();
        let storage = match rest[..] {
            ["scalar"] => Storage::Scalar,
            [] if words.contains(&"bool") => Storage::Scalar,
            ["range" | "double_range"] => Storage::Range,
            ["matrix" | "null_matrix"] => Storage::Full,
            ["diagonal", "matrix"] => Storage::Diagonal,
            ["permutation", "matrix"] => Storage::Permutation,
            ["sparse", "matrix"] => Storage::Sparse,
            ["string" | "sq_string" | "null_string" | "null_sq_string"] => return Self::String,
            ["cell"] => return Self::Cell,
            ["scalar", "struct"] => return Self::Struct,
            ["lazy_index"] => return Self::LazyIndex,
            _ => return Self::Other,
        };
        Self::Numeric { storage, dtype }
    }
}
