//! The flops and words that one worker has counted.

use super::{Cost, Phase};
use crate::platform::Instant;

/// The most that the user's code can state at once, so that no sum overflows.
const MOST_STATED: u64 = 1 << 44;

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
    /// The [weight](Cost::weight) of what has been counted in the current task.
    pub(crate) weight: u64,
    /// Each cost with its time, if the call is traced.
    pub(super) log: Option<Vec<(Instant, Cost)>>,
}

impl Tally {
    pub(crate) fn new(is_traced: bool) -> Self {
        Self {
            account: Account { phase: Phase::Scan, residence: Residence::Memory },
            costs: Default::default(),
            weight: 0,
            log: is_traced.then(Vec::new),
        }
    }

    /// Begins a task, which is booked to this `account`.
    pub(crate) fn begin(&mut self, account: Account) {
        (self.account, self.weight) = (account, 0);
    }

    /// Adds a cost by our own model, whose words do not move if the matrix is in cache.
    #[inline(never)]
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
        self.book(Cost { words, ..cost });
    }

    /// Adds what the user's code states, as it is.
    pub(crate) fn add_stated(&mut self, flops: u64, words: u64) {
        self.book(Cost { flops: flops.min(MOST_STATED), words: words.min(MOST_STATED), shared_words: 0 });
    }

    fn book(&mut self, cost: Cost) {
        self.costs[self.account.phase as usize] += cost;
        self.weight = self.weight.saturating_add(cost.weight());
        if let Some(log) = &mut self.log {
            log.push((Instant::now(), cost));
        }
    }
}
