//! The flops and words that one worker has counted.

use super::{Cost, Phase};

/// Where costs are booked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Account {
    pub(crate) phase: Phase,
    /// Whether the data is in cache already, so that no words move.
    pub(crate) is_resident: bool,
}

/// Only its worker touches it, until the call ends.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub(crate) account: Account,
    pub(super) costs: [Cost; Phase::COUNT],
}

impl Default for Tally {
    fn default() -> Self {
        Self { account: Account { phase: Phase::Scan, is_resident: false }, costs: Default::default() }
    }
}

impl Tally {
    pub(crate) fn add(&mut self, cost: Cost) {
        let Account { phase, is_resident } = self.account;
        self.costs[phase as usize] += if is_resident { Cost { words: 0, ..cost } } else { cost };
    }
}
