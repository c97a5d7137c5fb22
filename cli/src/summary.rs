//! What a run reports, for people and as JSON.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use rqrcp::{HardwareCounts, Method, Pinning, Products, Report, Scalar, Svd, Team, Warning};
use rqrcp_formats::printable;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::args::Common;
use crate::warning;

/// The items of a list that the report for people shows.
const SHOWN: usize = 10;

/// The report of one run. Its field names are those of `--json`, and so are fixed.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    input: String,
    rows: usize,
    cols: usize,
    dtype: &'static str,
    storage: &'static str,
    #[serde(flatten)]
    outcome: Outcome,
    threads: usize,
    pinning: &'static str,
    caller_pinned: bool,
    rehearsal: bool,
    workers: usize,
    /// The processes that shared the matrix.
    pub processes: usize,
    simd: &'static str,
    products: &'static str,
    seed: u64,
    /// The time of the library call.
    pub seconds: f64,
    flops: u64,
    words: u64,
    cache_bytes: usize,
    block: usize,
    resketches: usize,
    routes: Map<String, Value>,
    #[serde(rename = "phases", serialize_with = "serialize_phases")]
    report: Report,
    column_names: Option<Vec<String>>,
    notes: Vec<String>,
    warnings: Vec<String>,
    /// The fields that only one subcommand has.
    #[serde(flatten)]
    extras: Map<String, Value>,
    /// Further lines for people, each with its heading.
    #[serde(skip)]
    pub remarks: Vec<(&'static str, String)>,
}

/// What every subcommand finds out.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Outcome {
    /// The method that ran.
    pub method: &'static str,
    /// The numerical rank.
    pub rank: usize,
    /// The columns factored.
    pub factored: usize,
    /// The relative error.
    pub error: f64,
}

/// What a run was given.
#[derive(Clone, Debug)]
pub struct Setting<'a> {
    /// The name of the input.
    pub input: String,
    /// Its rows and columns.
    pub shape: (usize, usize),
    /// The type in which it is factored.
    pub dtype: &'static str,
    /// The threads.
    pub team: Team,
    /// Why they are fewer than they should be, if they are.
    pub team_warning: Option<String>,
    /// The options.
    pub common: &'a Common,
    /// The names of the input's columns, if it has any.
    pub column_names: Option<Vec<String>>,
    /// What the reader took as a header or labels, or converted.
    pub notes: Vec<String>,
    /// Whether the matrix is held as a sparse one.
    pub is_sparse: bool,
}

impl Summary {
    /// Gathers a run's figures.
    pub fn new(setting: &Setting<'_>, outcome: Outcome, warnings: &[Warning], report: &Report) -> Self {
        let names = setting.column_names.as_deref();
        Self {
            input: setting.input.clone(),
            rows: setting.shape.0,
            cols: setting.shape.1,
            dtype: setting.dtype,
            storage: if setting.is_sparse { "sparse" } else { "dense" },
            outcome,
            threads: setting.team.threads(),
            pinning: setting.team.pinning().name(),
            caller_pinned: setting.team.pins_caller(),
            rehearsal: setting.team.is_rehearsal(),
            workers: report.workers,
            processes: 1,
            simd: report.simd.name(),
            products: report.products.name(),
            seed: setting.common.seed,
            seconds: report.seconds,
            flops: report.flops(),
            words: report.words(),
            cache_bytes: report.cache_bytes,
            block: report.block,
            resketches: report.resketches,
            routes: report.routes.iter().map(|&(route, times)| (route.to_string(), times.into())).collect(),
            report: report.clone(),
            column_names: setting.column_names.clone(),
            notes: setting.notes.clone(),
            warnings: warnings
                .iter()
                .map(|warning| warning::describe(warning, names))
                .chain(setting.team_warning.clone())
                .chain(setting.common.counters.then(|| missing_counters(report)).flatten())
                .collect(),
            extras: Map::new(),
            remarks: Vec::new(),
        }
    }

    /// The summary of a truncated SVD.
    pub fn of_svd<T: Scalar>(setting: &Setting<'_>, svd: &Svd<T>) -> Self {
        let outcome =
            Outcome { method: svd.method.name(), rank: svd.rank, factored: svd.s.len(), error: svd.error };
        let mut summary = Self::new(setting, outcome, &svd.warnings, &svd.report);
        let accuracy_at = |place: usize| svd.accuracies.get(place).copied().unwrap_or(0.0);
        let digits = |(place, value): (usize, &T::Real)| match svd.accuracy {
            Some(_) => right_digits(value.real(), accuracy_at(place)),
            None => format!("≥{:.4e}", value.real()),
        };
        summary.list("values", svd.s.iter().enumerate().map(digits));
        if svd.mean.is_some() {
            summary.list(
                "variance",
                svd.explained_variance_ratio.iter().enumerate().map(|(i, share)| {
                    let decimals = (-(400.0 * share * accuracy_at(i)).log10()).clamp(0.0, 2.0) as usize;
                    format!("{:.decimals$}%", 100.0 * share)
                }),
            );
        }
        summary.add("explained_variance_ratio", &svd.explained_variance_ratio[..]);
        summary.add("passes", svd.passes);
        svd.accuracy.inspect(|&accuracy| summary.add("accuracy", accuracy));
        let known = svd.accuracies.iter().copied().filter(|&accuracy| accuracy < 1.0).fold(0.0, f64::max);
        let accuracy = match svd.accuracy {
            None => "unknown".to_owned(),
            Some(1.0) if known == 0.0 => "the values marked ~ have no correct digit".to_owned(),
            Some(1.0) => {
                format!("within about {known:.1e} of each value, but those marked ~ have no correct digit")
            }
            Some(_) => format!("within about {known:.1e} of each value"),
        };
        summary.remarks.push(("accuracy", format!("{accuracy}; passes over the matrix: {}", svd.passes)));
        summary
    }

    /// Adds a field to the JSON report.
    pub fn add(&mut self, name: &str, value: impl Into<Value>) {
        self.extras.insert(name.to_owned(), value.into());
    }

    /// This summary, or `other` if that run was faster. Each task of a rehearsal gets the lesser of its two times.
    pub fn or_faster(self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let (mut faster, slower) = if other.seconds < self.seconds { (other, self) } else { (self, other) };
        if let (Some(own), Some(other), true) =
            (&mut faster.report.trace, &slower.report.trace, faster.rehearsal)
        {
            own.keep_least_times(other);
        }
        faster
    }

    /// Adds the first pivots, and the diagonal of `R` around the rank, where the gap shows.
    pub fn describe_pivots(&mut self, method: Method, diagonal: &[f64], pivots: &[usize]) {
        let rank = self.outcome.rank;
        if !method.reveals_rank() {
            self.remarks.push((
                "note",
                format!("{method} does not reveal rank: that only counts the large entries on R's diagonal"),
            ));
        } else if rank > 0 {
            let next = diagonal.get(rank).map_or(String::new(), |next| format!(", then {next:.3e}"));
            self.remarks
                .push(("diagonal", format!("{:.3e} down to {:.3e}{next}", diagonal[0], diagonal[rank - 1])));
        }
        self.describe_columns("pivots", &pivots[..diagonal.len()]);
    }

    /// Adds a line with the first few of some columns.
    pub fn describe_columns(&mut self, heading: &'static str, columns: &[usize]) {
        let labels: Vec<String> = columns.iter().take(SHOWN + 1).map(|&j| self.column_label(j)).collect();
        self.list(heading, labels.into_iter());
    }

    /// A column's number, from 0, and its name if it has one.
    pub fn column_label(&self, j: usize) -> String {
        self.column_names.as_ref().map_or(j.to_string(), |names| format!("{j} ({})", printable(&names[j])))
    }

    /// Adds a line with the first few of `items`, unless there are none.
    pub fn list(&mut self, heading: &'static str, items: impl ExactSizeIterator<Item = impl fmt::Display>) {
        let more = if items.len() > SHOWN { ", …" } else { "" };
        let shown: Vec<String> = items.take(SHOWN).map(|item| item.to_string()).collect();
        if !shown.is_empty() {
            self.remarks.push((heading, shown.join(", ") + more));
        }
    }

    /// Writes the trace, whole or not at all, if there is one and a `path` for it.
    pub fn write_trace(&self, path: Option<&Path>) -> anyhow::Result<()> {
        if let Some((trace, path)) = self.report.trace.as_ref().zip(path) {
            let mut json = Vec::new();
            trace.write_json(&mut json)?;
            rqrcp_formats::files::write_whole(path, &json)?;
        }
        Ok(())
    }

    /// Prints to standard output, and then any warnings to standard error.
    pub fn print(&self, as_json: bool) -> io::Result<()> {
        let text = if as_json { printable(&serde_json::to_string(self)?) + "\n" } else { self.to_string() };
        let printed = print_out(&text);
        for warning in &self.warnings {
            // There is nowhere left to report a failure of this.
            let _ = writeln!(io::stderr(), "rqrcp: warning: {}", printable(warning));
        }
        printed
    }
}

/// Prints to standard output. A reader that has gone away, as `head` does, is no error.
pub(crate) fn print_out(text: &str) -> io::Result<()> {
    match io::stdout().lock().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Why the processor's counts are missing, if they are.
fn missing_counters(report: &Report) -> Option<String> {
    report.phases.iter().any(|phase| phase.hardware.is_none()).then(|| {
        let cause = HardwareCounts::check_available().map_or_else(
            |error| error.to_string(),
            |()| "a thread could not read them throughout".to_owned(),
        );
        format!("the processor's counters are left out: {cause}")
    })
}

fn serialize_phases<S: Serializer>(report: &Report, serializer: S) -> Result<S::Ok, S::Error> {
    let worker = |worker: &rqrcp::WorkerReport| {
        json!({
            "flops": worker.flops,
            "words": worker.words,
            "shared_words": worker.shared_words,
            "busy_seconds": worker.busy_seconds,
            "waiting_seconds": worker.waiting_seconds,
        })
    };
    serializer.collect_seq(report.phases.iter().map(|phase| {
        let mut fields = json!({
            "name": phase.phase.name(),
            "seconds": phase.seconds,
            "flops": phase.flops(),
            "words": phase.words(),
            "shared_words": phase.shared_words(),
            "barriers": phase.barriers,
            "serial_seconds": phase.serial_seconds,
            "messages": phase.messages,
            "message_bytes": phase.message_bytes,
            "workers": Value::from_iter(phase.workers.iter().map(worker)),
        });
        if let Some(counts) = phase.hardware {
            fields["cycles"] = counts.cycles.into();
            fields["instructions"] = counts.instructions.into();
            fields["cache_misses"] = counts.cache_misses.into();
        }
        fields
    }))
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (
            Self { rows, cols, dtype, workers, threads, processes, .. },
            Outcome { method, rank, factored, error },
        ) = (self, self.outcome);
        let mut line = |heading: &str, text: &str| writeln!(f, "{heading:<10}{}", printable(text));
        line("matrix", &format!("{}: {rows} × {cols}, {dtype}, {}", self.input, self.storage))?;
        self.notes.iter().try_for_each(|note| line("read", note))?;
        let each = if *processes > 1 { format!(" in each of {processes} processes") } else { String::new() };
        let products = if self.products == Products::Own.name() { "" } else { " with gemm's products" };
        let placement = if self.rehearsal {
            "rehearsed on one".to_owned()
        } else if self.pinning == Pinning::Off.name() || self.caller_pinned {
            format!("pinning {}", self.pinning)
        } else {
            format!("pinning {} but for the first", self.pinning)
        };
        let (simd, seed) = (self.simd, self.seed);
        line(
            "method",
            &format!(
                "{method} on {workers} of {threads} threads{each}, {placement}, {simd}{products}, seed {seed}"
            ),
        )?;
        if factored < *rows.min(cols) {
            line(
                "rank",
                &if rank == factored && error > 0.0 { format!("at least {rank}") } else { rank.to_string() },
            )?;
            line("factored", &format!("{factored} columns, leaving a relative error of {error:.2e}"))?;
        } else {
            line("rank", &rank.to_string())?;
        }
        self.remarks.iter().try_for_each(|(heading, text)| line(heading, text))?;
        let whose = if *processes > 1 { " on process 0" } else { "" };
        let rate = if self.seconds > 0.0 { self.flops as f64 / 1e9 / self.seconds } else { 0.0 };
        line("time", &format!("{:.4} s, {rate:.1} GFLOP/s{whose}", self.seconds))?;
        if self.resketches > 0 {
            line(
                "redrawn",
                &format!("{} times, when the updated sample could not be trusted", self.resketches),
            )?;
        }
        writeln!(f, "\n{}", self.report)
    }
}

/// Up to five digits of a `value`, as far as its relative `accuracy` is below half of the last one.
fn right_digits(value: f64, accuracy: f64) -> String {
    let leading = value / 10f64.powf(value.log10().floor());
    match -(2.0 * accuracy * leading).log10() {
        _ if value == 0.0 => if accuracy < 1.0 { "0" } else { "~0" }.to_owned(),
        decimals if decimals >= 0.0 => format!("{value:.*e}", decimals.min(4.0) as usize),
        _ => format!("~{value:.0e}"),
    }
}
