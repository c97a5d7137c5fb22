//! The column norms of the trailing matrix, and the bound that they put on the diagonal of `R`.
//!
//! A pivot is accepted only if no column that is left is more than [`THRESHOLD`] times as long.
//! Columns only shrink, so no later entry on the diagonal can exceed it by more than that. The
//! promised factor of 10 leaves room for the errors in the norms.
//!
//! The norms are downdated by each block's rows of `R`, which costs O(b·n). Subtracting squares
//! loses digits, so each norm has a doubt, and is computed afresh when that doubt begins to matter.

use std::borrow::Cow;
use std::ops::Range;

use rqrcp_kernels::norms::{downdate, norm};
use rqrcp_kernels::{Backend, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::plan::{Context, Plan};
use crate::qr::update::noise::{ENTRY_LEVEL, is_suspect};
use crate::qr::update::{Block, Finished, Trailing};
use crate::schedule::partition;
use crate::steps::entrywise::{column_norms, largest};
use crate::steps::permute::Swaps;
use crate::steps::residual::weighted_norms;
use crate::tuning;
use crate::tuning::Route;

/// How much longer than a pivot another column may be.
const THRESHOLD: f64 = 7.0;

/// Each list has an entry for every column of `A·P`, but only those of the trailing matrix count.
pub(crate) struct TrailingNorms {
    current: Vec<f64>,
    computed: Vec<Computed>,
    /// The size at which each is next suspected of being [noise](crate::qr::update::noise): at first `ε` times its norm in `A`.
    levels: Vec<f64>,
    summary: Summary,
    /// The last block's last pivot over its first.
    fall: f64,
    /// The norm that columns of rounding error may have again after the next block, and that over their norm now. An
    /// implied trailing matrix forms each column anew, with new errors.
    noise: f64,
    regrowth: f64,
    /// The relative error of an inner product with a column.
    sum_error: f64,
    /// The relative error of a norm that is computed outright, if it is only an estimate.
    estimate_error: f64,
    /// Whether a block that is judged anyway also ends where [better pivots are worth it](tuning::worthwhile_excess).
    is_strict: bool,
}

/// A norm as it was last computed outright.
#[derive(Clone, Copy)]
struct Computed {
    norm: f64,
    /// The square root of the largest error that downdating can leave in its square.
    doubt: f64,
}

impl Computed {
    /// `error` bounds the norm of the errors in the entries of `R` that will be taken off it.
    fn new(norm: f64, error: f64) -> Self {
        Self { norm, doubt: (2.0 * error).sqrt() * norm.sqrt() }
    }

    /// The most that the norm can be, once it has been downdated to `current`.
    fn most(self, current: f64) -> f64 {
        (current + self.doubt).min(self.norm)
    }

    /// Whether the doubt exceeds `limit`, once the norm has been downdated to `current`.
    fn is_in_doubt(self, current: f64, limit: f64) -> bool {
        self.doubt > limit && self.doubt * (1.0 - (current / self.norm).powi(2)).sqrt().sqrt() > limit
    }
}

impl TrailingNorms {
    /// Starts after `done` columns of a matrix whose whole columns have the norms `initial`.
    pub(crate) fn new<T: Scalar>(
        context: &mut Context<'_, T>,
        plan: &Plan,
        matrix: &mut dyn Trailing<T>,
        initial: &[f64],
        done: usize,
    ) -> Self {
        let sum_error = plan.sum_error::<T>();
        let estimate_error = plan.estimate_margin().map_or(0.0, |margin| margin - 1.0);
        let computed: Vec<Computed> =
            initial.iter().map(|&norm| Computed::new(norm, (sum_error + estimate_error) * norm)).collect();
        let mut levels: Vec<f64> = initial.iter().map(|norm| T::EPSILON * norm).collect();
        Swaps::bringing_forward(0, &plan.fixed).apply_to(&mut levels);
        let mut norms = Self {
            current: initial.to_vec(),
            computed,
            levels,
            summary: Summary::default(),
            fall: 1.0,
            noise: 0.0,
            regrowth: if plan.method.only_reads() { 2.0 } else { 0.0 },
            sum_error,
            estimate_error,
            is_strict: plan.method.is_strict(),
        };
        if (1..plan.rank).contains(&done) {
            norms.compute(context, matrix, &(done..done), &Vec::from_iter(done..plan.cols));
        }
        norms.summarize(context, done, None);
        norms
    }

    /// A norm for each column of `A·P`.
    pub(crate) fn as_slice(&self) -> &[f64] {
        &self.current
    }

    /// The largest of them in the trailing matrix.
    pub(crate) fn longest(&self) -> f64 {
        self.summary.longest
    }

    /// The last block's last pivot over its first.
    pub(crate) fn fall(&self) -> f64 {
        self.fall
    }

    /// The Frobenius norm of the trailing matrix.
    pub(crate) fn total(&self) -> f64 {
        self.summary.total
    }

    pub(crate) fn permute(&mut self, swaps: &Swaps) {
        swaps.apply_to(&mut self.current);
        swaps.apply_to(&mut self.computed);
        swaps.apply_to(&mut self.levels);
    }

    /// Whether even the last pivot of a block passes against the norms from before the block.
    pub(crate) fn accepts_all<T: Scalar>(&self, block: &Block, r11: MatRef<'_, T>) -> bool {
        let last = r11[(block.len() - 1, block.len() - 1)].modulus();
        let limit = THRESHOLD * last;
        limit >= self.noise && (limit >= self.summary.longest || limit >= self.most_from(block.end))
    }

    /// The most that any column from `first` on can have.
    fn most_from(&self, first: usize) -> f64 {
        let bounds = self.current[first..].iter().zip(&self.computed[first..]);
        bounds.fold(0.0, |most, (&current, computed)| most.max(computed.most(current)))
    }

    /// The longest column from `first` on, unless one of those that are `chosen` is sure to pass as the first pivot. All count from `first`.
    pub(crate) fn missing_leader(&self, first: usize, chosen: &[usize]) -> Option<usize> {
        let (current, computed, most) =
            (&self.current[first..], &self.computed[first..], self.most_from(first));
        let passes = |&j: &usize| {
            current[j] == self.summary.longest || THRESHOLD * (current[j] - computed[j].doubt) >= most
        };
        (!chosen.iter().any(passes)).then(|| current.iter().position(|&norm| norm == self.summary.longest))?
    }

    /// How many pivots pass, against the most that can be left of each other column at their turn.
    /// The first always does, since every block has the longest column, or one that is known to pass.
    pub(crate) fn count_accepted<T: Scalar>(
        &self,
        context: &mut Context<'_, T>,
        block: &Block,
        r11: MatRef<'_, T>,
        r12: MatRef<'_, T>,
        r12_norms: &[f64],
    ) -> usize {
        context.enter(Phase::Norms);
        let pivots = Vec::from_iter((0..block.len()).map(|i| r11[(i, i)].modulus()));
        let excess = |lost: usize| {
            if self.is_strict { tuning::worthwhile_excess(lost).min(THRESHOLD) } else { THRESHOLD }
        };
        let limits =
            Vec::from_iter(pivots.iter().enumerate().map(|(i, pivot)| excess(block.len() - i) * pivot));
        let least = limits.iter().copied().fold(f64::INFINITY, f64::min);
        // Each entry counts against the least limit up to its row. A column whose entries and remainder then
        // add up to no more than a limit passes at every turn, as most do.
        let weight = |so_far: &mut f64, &limit: &f64| {
            *so_far = so_far.min(limit);
            Some(if least < *so_far { (least / *so_far).max(T::MIN_POSITIVE) } else { 1.0 })
        };
        let weights: Vec<f64> = limits.iter().scan(f64::INFINITY, weight).collect();
        let weighted = weighted_norms(&mut context.executor, &weights, r12.into());
        let mut chunks: Vec<(Range<usize>, usize)> = partition::fixed(r12.cols(), tuning::NORM_CHUNK)
            .into_iter()
            .map(|chunk| (chunk, block.len()))
            .collect();
        let workers = context.executor.workers_for(Cost::flops::<f64>([tuning::FLOPS_PER_NORM, r12.cols()]));
        context.executor.run(workers, &mut chunks, |_, (chunk, count)| {
            *count = self.count_accepted_by(chunk.clone(), [&pivots, &limits], r12, [r12_norms, &weighted]);
        });
        let above_noise =
            1 + pivots[1..].iter().take_while(|&&pivot| THRESHOLD * pivot >= self.noise).count();
        chunks.into_iter().map(|(_, count)| count).fold(above_noise, usize::min)
    }

    /// The same against some `columns` of `R₁₂`, given its plain and weighted column norms. What seems to be left
    /// of a column must be within the `limits`, and the most that can be left within the threshold of the `pivots`.
    fn count_accepted_by<T: Scalar>(
        &self,
        columns: Range<usize>,
        [pivots, limits]: [&[f64]; 2],
        r12: MatRef<'_, T>,
        [r12_norms, weighted]: [&[f64]; 2],
    ) -> usize {
        let least = limits.iter().copied().fold(f64::INFINITY, f64::min);
        let (mut count, over_least) = (limits.len(), 1.0 / least.max(f64::MIN_POSITIVE));
        let first = self.current.len() - r12.cols();
        for j in columns {
            let (norm, computed) = (self.current[first + j], self.computed[first + j]);
            let [whole, removed, doubt, weighted] =
                [norm, r12_norms[j], computed.doubt, weighted[j]].map(|x| over_least * x);
            let left = ((whole - removed) * (whole + removed) + doubt * doubt).abs();
            if left + weighted * weighted <= 1.0 {
                continue;
            }
            let most = computed.most(norm);
            if most <= limits[count - 1] || most < T::MIN_POSITIVE {
                continue;
            }
            let unit = 1.0 / most;
            let (mut share, doubt) = ((unit * norm).powi(2), (unit * computed.doubt).powi(2));
            let is_too_long = |(entry, (pivot, limit)): (&T, (&f64, &f64))| {
                share -= (unit * entry.real()).powi(2) + (unit * entry.imag()).powi(2);
                share > (unit * limit).powi(2)
                    || (share + doubt).min(1.0) > (unit * THRESHOLD * pivot).powi(2)
            };
            let later = pivots.iter().zip(limits).take(count).skip(1);
            count = r12.col(j).iter().zip(later).position(is_too_long).map_or(count, |row| row + 1);
        }
        count
    }

    /// Takes a finished block's rows of `R` off the norms.
    pub(crate) fn downdate<T: Scalar>(&mut self, context: &mut Context<'_, T>, rows: &Finished<'_, T>) {
        context.enter(Phase::Norms);
        let Finished { block, r11, r12, r12_norms } = rows;
        let removed = r12_norms
            .as_ref()
            .map_or_else(|| column_norms(&mut context.executor, (*r12).into()).into(), Cow::from);
        let [first, last] = [0, block.len() - 1].map(|i| r11[(i, i)].modulus());
        self.fall = if last < first { last / first } else { 1.0 };
        self.summarize(context, block.end, Some(&removed));
    }

    /// Computes afresh each norm whose doubt could end the next block, if that falls as the last did.
    pub(crate) fn refresh<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        block: &Block,
    ) {
        context.enter(Phase::Norms);
        self.noise = 0.0;
        loop {
            let limit = 0.5 * self.summary.longest * self.fall;
            let is_in_doubt = |&j: &usize| self.computed[j].is_in_doubt(self.current[j], limit);
            let spoiled = if self.summary.largest_doubt > limit {
                (block.end..self.current.len()).filter(is_in_doubt).collect()
            } else {
                Vec::new()
            };
            if !spoiled.is_empty() {
                self.compute(context, matrix, block, &spoiled);
            } else if self.summary.has_suspects {
                self.drop_noise(context, matrix, block.end);
            } else {
                return;
            }
            // Either may leave the longest column so short that more norms are in doubt.
            self.summarize(context, block.end, None);
        }
    }

    /// Sets each suspect to zero of which only [noise](crate::qr::update::noise) is left after `done` columns. The others are
    /// cleared until they have shrunk as much again.
    fn drop_noise<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        done: usize,
    ) {
        let most = |j: usize| self.computed[j].most(self.current[j]);
        let mut suspects: Vec<usize> =
            (done..self.current.len()).filter(|&j| is_suspect(most(j), self.levels[j])).collect();
        suspects.iter().for_each(|&j| self.levels[j] = T::EPSILON * most(j));
        // Most columns that are real are far above their errors as a whole, which is quicker to see.
        let mut subtracted = matrix.subtracted_norms(context, &(0..done), &suspects).into_iter();
        suspects
            .retain(|&j| subtracted.next().is_some_and(|size| most(j) <= ENTRY_LEVEL * T::EPSILON * size));
        if !suspects.is_empty() {
            for j in matrix.drop_noise(context, done, &suspects) {
                context.take(Route::NoiseDropped);
                (self.current[j], self.computed[j]) = (0.0, Computed::new(0.0, 0.0));
            }
        }
        self.noise = suspects.iter().map(|&j| self.regrowth * self.current[j]).fold(self.noise, f64::max);
    }

    /// Computes the norms of `columns` outright, after the block `latest`.
    ///
    /// A column that is no longer than the rounding error made in forming it becomes a suspect, since the
    /// errors of repeated columns would end block after block early.
    fn compute<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        latest: &Block,
        columns: &[usize],
    ) {
        context.enter(Phase::Norms);
        let norms = matrix.column_norms(context, latest.end, columns);
        let subtracted = matrix.subtracted_norms(context, latest, columns);
        for ((&j, norm), subtracted) in columns.iter().zip(norms).zip(subtracted) {
            if norm <= self.sum_error * subtracted {
                self.levels[j] = norm;
            }
            let error = self.sum_error * (norm + subtracted) + self.estimate_error * norm;
            (self.current[j], self.computed[j]) = (norm, Computed::new(norm, error));
        }
    }

    /// Takes anything that is `removed` off the norms after `done` columns, and looks them over.
    fn summarize<T: Scalar>(&mut self, context: &mut Context<'_, T>, done: usize, removed: Option<&[f64]>) {
        let (computed, levels, current) =
            (&self.computed[done..], &self.levels[done..], &mut self.current[done..]);
        let workers =
            context.executor.workers_for(Cost::flops::<f64>([tuning::FLOPS_PER_NORM, current.len()]));
        let chunks = partition::slice(current, &partition::fixed(computed.len(), tuning::NORM_CHUNK));
        let mut chunks: Vec<_> = chunks.into_iter().map(|chunk| (chunk, Summary::default())).collect();
        context.executor.run(workers, &mut chunks, |worker, ((chunk, norms), summary)| {
            if let Some(removed) = removed {
                downdate(norms, &removed[chunk.clone()]);
            }
            *summary =
                Summary::new(worker.backend(), norms, &computed[chunk.clone()], &levels[chunk.clone()]);
        });
        let all = |part: fn(&Summary) -> f64| Vec::from_iter(chunks.iter().map(|(_, summary)| part(summary)));
        self.summary = Summary {
            longest: largest(&all(|summary| summary.longest)),
            total: norm(context.backend(), &all(|summary| summary.total)),
            largest_doubt: largest(&all(|summary| summary.largest_doubt)),
            has_suspects: chunks.iter().any(|(_, summary)| summary.has_suspects),
        };
    }
}

/// What is kept of all the norms, or of one chunk.
#[derive(Default)]
struct Summary {
    /// The largest of the current norms, and the norm of them all.
    longest: f64,
    total: f64,
    /// The largest of their doubts, and whether any column has shrunk as if only noise were left.
    largest_doubt: f64,
    has_suspects: bool,
}

impl Summary {
    fn new(backend: Backend, norms: &[f64], computed: &[Computed], levels: &[f64]) -> Self {
        let (mut doubt_bits, mut has_suspects) = (0, false);
        for ((&norm, computed), &level) in norms.iter().zip(computed).zip(levels) {
            // Doubts are not negative, so their bits order as they do.
            doubt_bits = doubt_bits.max(computed.doubt.to_bits());
            has_suspects |= is_suspect(computed.most(norm), level);
        }
        Self {
            longest: largest(norms),
            total: norm(backend, norms),
            largest_doubt: f64::from_bits(doubt_bits),
            has_suspects,
        }
    }
}
