//! What is raced.

use std::fmt;
use std::str::FromStr;

use rqrcp_cli::generate::Recipe;

/// A task on a Gaussian matrix, named as in `pivoted:3000x3000:c64`.
#[derive(Clone, Debug)]
pub struct Case {
    word: String,
    pub task: Task,
    pub matrix: Recipe,
}

/// What the peers do. rqrcp always pivots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Unpivoted,
    Pivoted,
    Truncated(usize),
    LeastSquares,
}

impl Task {
    /// The LAPACK routines that do it, without their first letter.
    pub fn routines(self) -> &'static [&'static str] {
        match self {
            Self::Unpivoted => &["geqrf", "geqrt"],
            Self::Pivoted => &["geqp3"],
            Self::Truncated(_) => &["geqp3rk"],
            Self::LeastSquares => &["gelsy"],
        }
    }
}

impl FromStr for Case {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        const FORMS: &str = "expected qr:MxN, pivoted:MxN, rankK:MxN or lstsq:MxN";
        let (task, shape) = word.split_once(':').ok_or(FORMS)?;
        let task = match task {
            "qr" => Task::Unpivoted,
            "pivoted" => Task::Pivoted,
            "lstsq" => Task::LeastSquares,
            _ => Task::Truncated(task.strip_prefix("rank").and_then(|rank| rank.parse().ok()).ok_or(FORMS)?),
        };
        let matrix: Recipe = format!("gaussian:{shape}").parse().map_err(|_| FORMS)?;
        if matrix.rows.min(matrix.cols) == 0 {
            return Err("an empty matrix is no race");
        }
        Ok(Self { word: word.to_owned(), task, matrix })
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.word)
    }
}
