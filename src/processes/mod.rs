//! Matrices whose rows are dealt out among several processes.
//!
//! Every phase is written for this case, and one process is the case in which all rows are local
//! and the collective operations do nothing. Whatever has a column for each column of the matrix,
//! such as the sample, is replicated. Sums reach every process with the same bits, so all take
//! the same decisions without being told.

mod channels;
mod collectives;
mod link;
mod local_rows;

pub use channels::Channels;
pub use link::{Link, RowLayout};
pub(crate) use local_rows::LocalRows;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use crate::Error;
use crate::held::Held;
use crate::memory::require_room;
use crate::meter::{Meter, Traffic};

/// This process's place among those that share the matrix.
#[derive(Clone, Copy)]
pub(crate) struct Processes<'a> {
    /// None if there are no others.
    link: Option<&'a dyn Link>,
    pub(crate) layout: RowLayout,
}

impl<'a> Processes<'a> {
    pub(crate) const ALONE: Self = Self { link: None, layout: RowLayout::WHOLE };

    pub(crate) fn new(link: &'a dyn Link, layout: RowLayout) -> Self {
        if layout.processes == 1 { Self::ALONE } else { Self { link: Some(link), layout } }
    }

    pub(crate) fn is_alone(self) -> bool {
        self.link.is_none()
    }

    pub(crate) fn index(self) -> usize {
        self.layout.index
    }

    /// The largest block of columns, up to `wanted`, whose diagonal never straddles two processes.
    pub(crate) fn fit_block(self, wanted: usize) -> usize {
        let fits = |block: &usize| self.layout.block.is_multiple_of(*block);
        if self.is_alone() { wanted } else { (1..=wanted.min(self.layout.block)).rfind(fits).unwrap_or(1) }
    }

    /// The first `size` of some `columns`, or fewer if their diagonal would straddle two processes.
    pub(crate) fn block_within(self, columns: std::ops::Range<usize>, size: usize) -> std::ops::Range<usize> {
        let run = self.layout.block - columns.start % self.layout.block;
        columns.start..columns.start + size.min(run).min(columns.len())
    }

    /// The local place of a row, or of the first local row after it.
    pub(crate) fn local(self, row: usize) -> usize {
        self.layout.local_rows(row)
    }

    /// The row that lies at a local place.
    pub(crate) fn global(self, local: usize) -> usize {
        let RowLayout { block, processes, index } = self.layout;
        (local / block * processes + index) * block + local % block
    }

    pub(crate) fn owns(self, row: usize) -> bool {
        self.layout.owner(row) == self.layout.index
    }

    /// Makes a failure on any process a failure on all.
    pub(crate) fn agree<V>(self, outcome: Result<V, Error>) -> Result<V, Error> {
        let (others, _) = self.find_failure(outcome.is_err());
        outcome.and_then(|value| others.map(|()| value))
    }

    /// Makes sure of the memory that it takes to gather the workers and start the meter.
    #[inline(never)]
    pub(crate) fn require_room_to_start(self) -> Result<(), Error> {
        self.agree(require_room(64 << 10).map_err(Error::from))
    }

    /// An error that names the first process that `has_failed`, if any has.
    fn find_failure(self, has_failed: bool) -> (Result<(), Error>, Traffic) {
        let mut first = [if has_failed { self.index() } else { usize::MAX }];
        let sent = self.all_reduce(&mut first, usize::min);
        let [process] = first;
        (if process == usize::MAX { Ok(()) } else { Err(Error::OtherProcess { process }) }, sent)
    }

    /// Fails, naming the first of the settings on which the processes differ.
    pub(crate) fn require_same(self, settings: &[(&'static str, u64)]) -> Result<(), Error> {
        if self.is_alone() {
            return Ok(());
        }
        let mut ranges: Vec<[u64; 2]> = settings.iter().map(|&(_, value)| [value, value]).collect();
        self.all_reduce(&mut ranges, |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        match ranges.iter().position(|[least, most]| least != most) {
            Some(index) => Err(Error::InvalidOption {
                name: settings[index].0,
                requirement: "the same on every process",
            }),
            None => Ok(()),
        }
    }

    fn all_reduce<E: bytemuck::Pod>(self, data: &mut [E], operation: fn(E, E) -> E) -> Traffic {
        self.link.map_or_else(Traffic::default, |link| collectives::combine(link, data, operation))
    }

    /// How many of `rows` each process holds, starting with the owner of the first, and this
    /// process's place in that list.
    pub(crate) fn counts(self, rows: std::ops::Range<usize>) -> (Vec<usize>, usize) {
        let (processes, owner) = (self.layout.processes, self.layout.owner(rows.start));
        let count = |offset: usize| {
            let other = RowLayout { index: (owner + offset) % processes, ..self.layout };
            other.local_rows(rows.end) - other.local_rows(rows.start)
        };
        ((0..processes).map(count).collect(), (self.index() + processes - owner) % processes)
    }
}

/// The collective operations of a call, whose messages its meter counts. Every process must call them in
/// the same order.
impl Processes<'_> {
    /// Replaces each element by the combination of all the processes' elements in its place.
    pub(crate) fn combine<E: bytemuck::Pod>(
        self,
        meter: &mut Meter,
        data: &mut [E],
        operation: fn(E, E) -> E,
    ) {
        meter.record_traffic(self.all_reduce(data, operation));
    }

    /// Adds up the processes' partial sums.
    pub(crate) fn sum<T: Scalar>(self, meter: &mut Meter, partial: &mut [T]) {
        let Some(link) = self.link else { return };
        meter.record_traffic(if size_of::<T::Real>() == size_of::<f32>() {
            link.sum_f32(bytemuck::cast_slice_mut(partial))
        } else {
            link.sum_f64(bytemuck::cast_slice_mut(partial))
        });
    }

    /// Gives every process the `count` rows from `first`. Their owner has them at the top of `local`.
    pub(crate) fn share_rows<'v, T: Scalar>(
        self,
        meter: &mut Meter,
        local: MatRef<'v, T>,
        first: usize,
        count: usize,
    ) -> Held<'v, T> {
        let Some(link) = self.link else { return Held::Borrowed(local.block(..count, ..)) };
        let mut rows = if self.owns(first) {
            local.block(..count, ..).to_mat()
        } else {
            Mat::zeros(count, local.cols())
        };
        meter.record_traffic(
            link.broadcast(self.layout.owner(first), bytemuck::cast_slice_mut(rows.as_mut_slice())),
        );
        Held::Owned(rows)
    }

    /// As [`agree`](Self::agree), once there is a meter.
    pub(crate) fn agree_metered<V>(self, meter: &mut Meter, outcome: Result<V, Error>) -> Result<V, Error> {
        let (others, sent) = self.find_failure(outcome.is_err());
        meter.record_traffic(sent);
        outcome.and_then(|value| others.map(|()| value))
    }
}
