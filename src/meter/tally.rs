//! The flops and words that one worker has counted.

use super::{Cost, Phase};

/// Where costs are booked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Account {
    pub(crate) phase: Phase,
    pub(crate) residence: Residence,
}

/// Where the trailing matrix is between steps.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Residence {
    Memory,
    /// Each worker's cache holds its own part.
    OwnersCaches,
    /// There is only one worker, and its cache holds it all.
    OneCache,
}

/// Only its worker touches it, until the call ends.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub(crate) account: Account,
    pub(super) costs: [Cost; Phase::COUNT],
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            account: Account { phase: Phase::Scan, residence: Residence::Memory },
            costs: Default::default(),
        }
    }
}

impl Tally {
    pub(crate) fn add(&mut self, cost: Cost) {
        let Account { phase, residence } = self.account;
        let is_cached = match residence {
            Residence::Memory => false,
            // The other phases gather columns or rows from many owners.
            Residence::OwnersCaches => matches!(phase, Phase::Update | Phase::InnerProducts | Phase::Sweep),
            Residence::OneCache => true,
        };
        // What another worker has written must be loaded even then.
        let words = if is_cached { cost.shared_words } else { cost.words };
        self.costs[phase as usize] += Cost { words, ..cost };
    }
}
