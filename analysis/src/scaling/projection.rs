//! A projection to more cores than the machine has.
//!
//! One thread rehearses every worker's part in the real schedule, and the trace of that is [replayed](Trace::replay).
//! On top of that, no block is taken to be done sooner than the node's memory can deliver its trailing matrix. The cost
//! of another socket's memory and changes of clock are left out.

mod figure;

use std::sync::mpsc;
use std::time::Instant;

use crate::machine;
use anyhow::Context;
use rqrcp::{Method, Options, Task, Trace};
use rqrcp_formats::{AnyMat, element_bytes, with_mat};
use serde::{Deserialize, Serialize};

use super::entrant::Ours;
use super::node::{Node, THIS_MACHINE};
use crate::algorithm::Algorithm::{self, Qr};
use crate::args::Args;
use crate::matrices::Matrices;
use crate::part::Part;
use crate::table::Table;
use crate::timing::{self, Run};

pub const PART: Part<Row> =
    Part { name: "projection", tables: &["scaling-projection"], measure, draw: figure::draw };

/// The columns that a worker updates at a time, on a large matrix.
const SLAB_COLS: usize = 144;

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// The rows.
    order: usize,
    workers: usize,
    node: String,
    gigabytes_per_second: Option<f64>,
    shared_cache_bytes: Option<usize>,
    /// The replay's time, and then that of waiting for memory.
    projected_seconds: f64,
    memory_seconds: Option<f64>,
    /// One thread's measured time, over `workers` times the projection. Formats 1 and 2 have the work of all the
    /// workers in place of that time.
    #[serde(alias = "projected_balance")]
    projected_efficiency: f64,
    /// Only where each worker has a core.
    measured_seconds: Option<f64>,
    method: String,
    variant: String,
    matrix: String,
    disturbed: bool,
}

/// Rehearsals of one call, which have been replayed with each task's least time.
#[derive(Default)]
struct Replayed {
    trace: Trace,
    seconds: f64,
    /// For each block, the columns that were factored when it ended, and the time then.
    blocks: Vec<(usize, f64)>,
}

/// What decides how much goes to and from memory.
#[derive(Clone, Copy)]
struct Job {
    method: Algorithm,
    shape: (usize, usize),
    element_bytes: usize,
    workers: usize,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let nodes = Node::all(args)?;
    let matrices = Matrices::new(args, args.order(1800, 4800, 12_000), args.as_published)?;
    for method in Ours::with_phases(args) {
        let (workers, bandwidth, cache) = (args.threads(), args.memory_bandwidth, args.shared_cache);
        let case = format!(
            "{method} {matrices} workers {workers:?} bandwidth {bandwidth:?} cache {cache:?} machine {:?}",
            args.larger_machine()
        );
        table.case(case, || project(args, &nodes, &matrices, method))?;
    }
    Ok(())
}

/// A row for each node and number of workers. Rehearsals and real runs take turns, and the fastest of each counts.
fn project(args: &Args, nodes: &[Node], matrices: &Matrices, method: Ours) -> anyhow::Result<Vec<Row>> {
    let (input, shape) = (matrices.of_shape(matrices.shape)?, matrices.shape);
    // The first rehearsal, on one worker, is also the first real run.
    let (counts, real) = (args.threads(), args.real_threads());
    let mut fastest = Vec::from_iter(counts.iter().map(|_| Replayed::default()));
    let timings = timing::take_turns(counts.len() + real.len() - 1, args.repeats(), |job| {
        let Some(&workers) = counts.get(job) else {
            let threads = real[job + 1 - counts.len()];
            let options = args.on_threads(threads)?;
            return Run::watch(threads, || Ok(matrices.report(method, &options)?.seconds));
        };
        let options =
            method.options(&args.rehearsing_in_place(workers)?).rank(method.algorithm.usual_rank(shape));
        Run::watch(1, || {
            fastest[job] = rehearse(method.algorithm, options, &input, &fastest[job].trace)?;
            Ok(fastest[job].seconds)
        })
    })?;

    let mut rows: Vec<Row> = Vec::new();
    for (place, (&workers, replayed)) in counts.iter().zip(&fastest).enumerate() {
        let measured = timings.get(if place == 0 { 0 } else { counts.len() + place - 1 });
        let job =
            Job { method: method.algorithm, shape, element_bytes: element_bytes(matrices.dtype), workers };
        for node in nodes.iter().filter(|node| node.name != THIS_MACHINE || workers <= machine::cores()) {
            // One core's own waits for memory are in its measured time.
            let memory_seconds = if workers > 1 { job.memory_seconds(node, &replayed.blocks) } else { 0.0 };
            let measured = measured.filter(|_| node.name == THIS_MACHINE);
            rows.push(Row {
                order: shape.0,
                workers,
                node: node.name.to_owned(),
                gigabytes_per_second: Some(node.gigabytes_per_second).filter(|rate| rate.is_finite()),
                shared_cache_bytes: Some(node.shared_cache_bytes).filter(|&bytes| bytes > 0),
                projected_seconds: replayed.seconds + memory_seconds,
                memory_seconds: Some(memory_seconds),
                projected_efficiency: fastest[0].seconds
                    / (workers as f64 * (replayed.seconds + memory_seconds)),
                measured_seconds: measured.map(|timing| timing.spread.least),
                method: method.algorithm.to_string(),
                variant: method.variant().to_owned(),
                matrix: matrices.name.clone(),
                disturbed: [&timings[0], &timings[place]]
                    .into_iter()
                    .chain(measured)
                    .any(|timing| timing.is_disturbed),
            });
        }
    }
    Ok(rows)
}

/// One more rehearsal after those that gave the trace `so_far`.
fn rehearse(method: Algorithm, options: Options, input: &AnyMat, so_far: &Trace) -> anyhow::Result<Replayed> {
    let (sender, ends) = mpsc::channel();
    let options =
        options.trace(true).progress(move |progress| _ = sender.send((progress.factored, Instant::now())));
    let (started, report) = with_mat!(input, a => {
        let mut fresh = options.copy(a.as_ref())?;
        (Instant::now(), method.overwrite(&options, &mut fresh)?)
    });
    let mut trace = report.trace.context("it left no trace")?;
    let leaders =
        |trace: &Trace| Vec::from_iter(trace.tasks.iter().filter(|task| task.worker == 0).map(Task::end));
    let rehearsed = leaders(&trace);
    trace.keep_least_times(so_far);
    trace.replay();
    let replayed = leaders(&trace);

    // A block ends with the task of worker 0 in which its progress was reported.
    let block = |(factored, at): (usize, Instant)| {
        let place = rehearsed.partition_point(|&end| end < (at - started).as_secs_f64());
        (factored, replayed[place.min(replayed.len() - 1)])
    };
    Ok(Replayed { seconds: trace.seconds(), trace, blocks: ends.try_iter().map(block).collect() })
}

impl Job {
    /// How much longer than in the replay these `blocks` take on a `node`.
    fn memory_seconds(self, node: &Node, blocks: &[(usize, f64)]) -> f64 {
        let wait = |(&(start, began), &(end, ended)): (&(usize, f64), &(usize, f64))| {
            let needed = self.bytes(node, start, end.saturating_sub(start)) / node.gigabytes_per_second / 1e9;
            (needed - (ended - began)).max(0.0)
        };
        std::iter::once(&(0, 0.0)).chain(blocks).zip(blocks).map(wait).sum()
    }

    /// What a block of some `width` moves beyond the shared cache, when `done` columns are factored.
    fn bytes(self, node: &Node, done: usize, width: usize) -> f64 {
        let (rows, cols) = (self.shape.0 - done, self.shape.1 - done);
        let fits = |cols: usize| self.element_bytes * rows * cols <= node.shared_cache_bytes;
        // An update reads the matrix and writes it back. It reads it twice unless the workers' slabs stay in cache.
        let update = 2 + usize::from(!fits(self.workers * SLAB_COLS));
        let passes: usize = match self.method {
            _ if fits(cols) || width == 0 => 0,
            method if method.is_truncated() => 1,
            Qr(Method::QrUnblocked | Method::QrcpUnblocked) => 2 * width,
            Qr(Method::Qrcp) => width + 2,
            Qr(Method::Rsrqrcp | Method::Carrqr) => update + 1,
            _ => update,
        };
        passes as f64 * (self.element_bytes * rows * cols) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_matrix_beyond_the_cache_waits_for_memory() {
        let job = Job { method: Qr(Method::Rqrcp), shape: (4000, 4000), element_bytes: 8, workers: 24 };
        let wait = |shared_cache_bytes, block_seconds: f64| {
            let blocks = Vec::from_iter((1..=100).map(|block| (40 * block, block as f64 * block_seconds)));
            job.memory_seconds(&Node { name: "", gigabytes_per_second: 10.0, shared_cache_bytes }, &blocks)
        };
        // With no cache and no time for flops, it is three passes over n³/(3b) entries.
        assert!((wait(0, 0.0) / (3.0 * 8.0 * 4000f64.powi(3) / 120.0 / 1e10) - 1.0).abs() < 0.02);
        assert_eq!([wait(1 << 27, 0.0), wait(0, 0.04)], [0.0, 0.0]);
    }
}
