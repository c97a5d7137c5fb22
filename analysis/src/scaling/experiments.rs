//! The paper's timing experiments, each of which varies one size.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Varied {
    Order,
    Rows,
    Columns,
    Rank,
    Cores,
}

impl Varied {
    /// The four experiments on full factorizations, or on truncated ones.
    pub fn all(truncated: bool) -> [Self; 4] {
        [if truncated { Self::Rank } else { Self::Order }, Self::Rows, Self::Columns, Self::Cores]
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub rows: usize,
    pub cols: usize,
    pub rank: usize,
    pub threads: usize,
}

impl Sizes {
    /// These with one of them changed, and the rank cut to fit.
    pub fn with(mut self, varied: Varied, value: usize) -> Self {
        match varied {
            // The order is the rows, and the shape stays.
            Varied::Order => (self.rows, self.cols) = (value, (self.cols * value).div_ceil(self.rows)),
            Varied::Rows => self.rows = value,
            Varied::Columns => self.cols = value,
            Varied::Rank => self.rank = value,
            Varied::Cores => self.threads = value,
        }
        Self { rank: self.rank.min(self.rows).min(self.cols), ..self }
    }
}
