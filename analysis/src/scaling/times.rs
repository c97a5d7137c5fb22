//! The paper's timing experiments: full and truncated, over order, rows, columns, rank and cores.

mod figure;

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::entrant::{self, Entrant, Ours, PLACEMENT, PUBLISHED};
use super::experiments::{Sizes, Varied};
use super::published;
use crate::algorithm::Algorithm::{self, DenseSvd, Qr, Tuxv};
use crate::args::{Args, scaled};
use crate::flops::householder_flops;
use crate::matrices::Matrices;
use crate::part::Part;
use crate::table::Table;
use crate::timing::Timing;

pub const PART: Part<Row> = Part { name: "times", tables: &["scaling"], measure, draw: figure::draw };

/// Those that are not for a low rank run in the full experiments, and those that are not slow in the truncated ones.
const METHODS: [Algorithm; 9] = [
    Qr(Method::Qr),
    Qr(Method::Auto),
    Qr(Method::Rqrcp),
    Qr(Method::Rsrqrcp),
    Qr(Method::Qrcp),
    Qr(Method::Trqrcp),
    Tuxv,
    Qr(Method::QrUnblocked),
    DenseSvd,
];

#[derive(Serialize, Deserialize)]
pub struct Row {
    truncated: bool,
    varied: Varied,
    method: String,
    rows: usize,
    cols: usize,
    rank: usize,
    threads: usize,
    median_seconds: f64,
    least_seconds: f64,
    most_seconds: f64,
    /// The median over that of our unpivoted QR.
    ratio_to_qr: f64,
    /// The paper's, if it has this very algorithm and these sizes, and divides by its own unpivoted QR.
    paper_ratio_to_qr: Option<f64>,
    matrix: String,
    variant: String,
    /// The flops of unpivoted QR, over the median.
    gflops: Option<f64>,
    disturbed: bool,
    /// As it took effect.
    pinning: String,
    placement: String,
}

impl Row {
    fn sizes(&self) -> Sizes {
        Sizes { rows: self.rows, cols: self.cols, rank: self.rank, threads: self.threads }
    }

    /// The paper's ratio, if it timed the same.
    fn papers(&self) -> Option<f64> {
        published::ratio(self.truncated, self.varied, &self.method, self.sizes())
            .filter(|_| self.variant == PUBLISHED)
    }
}

/// Unpivoted QR comes first, since the others are judged by it.
fn entrants<'a>(args: &'a Args, matrices: &Matrices, truncated: bool) -> anyhow::Result<Vec<Entrant<'a>>> {
    let takes_part = |&method: &Algorithm| match method {
        Qr(Method::Qr) => false,
        Qr(Method::QrUnblocked) => !truncated,
        DenseSvd => !truncated && matrices.dtype == "f64",
        _ => truncated || !method.is_truncated(),
    };
    let ours = std::iter::once(Qr(Method::Qr)).chain(args.methods(&METHODS).into_iter().filter(takes_part));
    let ours = ours.map(|method| Ours::new(method, args.as_published || args.paper));
    entrant::entrants(args, ours, if truncated { &["geqp3rk"] } else { &["geqrf", "geqp3"] })
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, super::order(args), args.as_published || args.paper)?;
    let ((rows, cols), matrix) = (matrices.shape, &matrices.name);
    for truncated in [false, true] {
        let entrants = entrants(args, &matrices, truncated)?;
        let names = entrant::names(&entrants);
        let rank = if truncated { scaled(1200, rows.min(cols)) } else { usize::MAX };
        let fixed = Sizes { rows, cols, rank, threads: args.most_threads() };
        for varied in Varied::all(truncated) {
            let values = match varied {
                Varied::Order | Varied::Rows => args.sizes(rows),
                Varied::Columns => args.sizes(cols),
                Varied::Rank => args.ranks(rows.min(cols)),
                Varied::Cores => args.real_threads(),
            };
            let all_sizes = values.into_iter().map(|value| fixed.with(varied, value));
            for sizes in all_sizes.filter(|sizes| matrices.has((sizes.rows, sizes.cols))) {
                let Sizes { rows, cols, rank, threads } = sizes;
                let case =
                    format!("{} {matrix} {rows}x{cols} rank {rank} threads {threads} {names}", varied.name());
                table.case(case, || time(args, &matrices, &entrants, (truncated, varied), sizes))?;
            }
        }
    }
    Ok(())
}

fn time(
    args: &Args,
    matrices: &Matrices,
    entrants: &[Entrant<'_>],
    (truncated, varied): (bool, Varied),
    Sizes { rows, cols, rank, threads }: Sizes,
) -> anyhow::Result<Vec<Row>> {
    let a = matrices.of_shape((rows, cols))?;
    let timings = entrant::time_all(args, entrants, &a, Some(rank), (threads, args.pin))?;
    let row = |(entrant, (_, timing)): (&Entrant<'_>, &(usize, Timing))| {
        let row = Row {
            truncated,
            varied,
            method: entrant.method.clone(),
            rows,
            cols,
            rank,
            threads,
            median_seconds: timing.spread.median,
            least_seconds: timing.spread.least,
            most_seconds: timing.spread.most,
            ratio_to_qr: timing.spread.median / timings[0].1.spread.median,
            paper_ratio_to_qr: None,
            matrix: matrices.name.clone(),
            variant: entrant.variant.to_owned(),
            gflops: Some(householder_flops((rows, cols), rank, matrices.dtype) / timing.spread.median / 1e9),
            disturbed: timing.is_disturbed,
            pinning: if timing.is_pinned { args.pin.name() } else { "off" }.to_owned(),
            placement: PLACEMENT.to_owned(),
        };
        Row { paper_ratio_to_qr: row.papers().filter(|_| truncated), ..row }
    };
    Ok(entrants.iter().zip(&timings).map(row).collect())
}
