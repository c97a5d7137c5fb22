//! What is raced.

use std::str::FromStr;

use rqrcp_formats::generate::Recipe;

/// The cases of the tables in `docs/performance.md`: matrices that need pivoting, and then Gaussian ones.
pub const DEFAULT: [&str; 31] = [
    "qr:decaying:200x200",
    "qr:decaying:300x300",
    "qr:decaying:500x500",
    "qr:decaying:1000x1000",
    "qr:decaying:2000x2000",
    "qr:decaying:3000x3000",
    "qr:decaying:1000x1000:c64",
    "qr:graded:1000x1000",
    "qr:farfield:1000x1000",
    "qr:lowrank:2000x2000:200",
    "qr:decaying:200000x12",
    "qr:decaying:30000x200",
    "qr:decaying:300x20000",
    "qr:graded:300x10000",
    "qr:decaying:16x100000",
    "qr:128x128",
    "qr:300x300",
    "qr:1000x1000",
    "qr:2000x2000:f32",
    "qr:10000x50",
    "qr:4x100000",
    "pivoted:8x8",
    "pivoted:16x16",
    "pivoted:64x64",
    "pivoted:decaying:200x200",
    "pivoted:decaying:500x500",
    "pivoted:decaying:1000x1000",
    "pivoted:decaying:2000x2000",
    "pivoted:50x10000",
    "lstsq:100000x50",
    "rank200:2000x2000",
];

/// The square matrices of the sweep, on both sides of each order at which `auto` changes method.
const SWEPT_ORDERS: [usize; 12] = [64, 80, 100, 128, 150, 180, 220, 300, 420, 600, 900, 1400];

/// The shorter sides of its other matrices, which all have as many entries.
const SWEPT_SIDES: [usize; 5] = [32, 64, 128, 200, 400];
pub const SWEPT_ENTRIES: usize = 1400 * 1400;

/// A task on a generated matrix, which is Gaussian unless named: `pivoted:3000x3000:c64`, or
/// `qr:decaying:100000x200`.
#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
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

impl Case {
    /// Decaying matrices of many orders and then aspect ratios, in every type, against unpivoted QR.
    pub fn sweep() -> Vec<Self> {
        let tall = SWEPT_SIDES.map(|side| (SWEPT_ENTRIES / side, side));
        let shapes =
            SWEPT_ORDERS.map(|order| (order, order)).into_iter().chain(tall).chain(tall.map(|(m, n)| (n, m)));
        let names = shapes.flat_map(|(m, n)| {
            ["f64", "f32", "c64", "c32"].map(|dtype| format!("qr:decaying:{m}x{n}:{dtype}"))
        });
        names.map(|name| name.parse().expect("it has that form")).collect()
    }

    /// The LAPACK routines that do it, without their first letter. `geqrt` is named with its block size.
    pub fn routines(&self) -> &'static [&'static str] {
        let Recipe { rows, cols, .. } = self.matrix;
        match self.task {
            Task::Unpivoted if rows.max(cols) >= 4 * rows.min(cols) => {
                &["geqrf", "geqrt32", "geqrt128", "geqr"]
            }
            Task::Unpivoted => &["geqrf", "geqrt32", "geqrt128"],
            Task::Pivoted => &["geqp3"],
            Task::Truncated(_) => &["geqp3rk"],
            Task::LeastSquares => &["gels", "gelsy"],
        }
    }
}

impl FromStr for Case {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        const FORMS: &str = "expected qr:MxN, pivoted:MxN, rankK:MxN or lstsq:MxN";
        let (task, shape) = name.split_once(':').ok_or(FORMS)?;
        let task = match task {
            "qr" => Task::Unpivoted,
            "pivoted" => Task::Pivoted,
            "lstsq" => Task::LeastSquares,
            _ => Task::Truncated(task.strip_prefix("rank").and_then(|rank| rank.parse().ok()).ok_or(FORMS)?),
        };
        let kind = if Recipe::is_named_by(shape) { "" } else { "gaussian:" };
        let matrix: Recipe = format!("{kind}{shape}").parse().map_err(|_| FORMS)?;
        if matrix.rows.min(matrix.cols) == 0 {
            return Err("an empty matrix is no race");
        }
        Ok(Self { name: name.to_owned(), task, matrix })
    }
}
