//! The two subcommands. Every step that can fail ends in an agreement, so no process is left waiting.

use anyhow::{Context, ensure};
use rqrcp::distributed::{DistributedQr, Distribution, Link};
use rqrcp::{Call, Mat, Options, Scalar, Workspace};
use rqrcp_cli::args::{Common, QrArgs, SvdArgs};
use rqrcp_cli::repeat::{all_but_last, repeat};
use rqrcp_cli::summary::{Outcome, Setting, Summary};
use rqrcp_formats::files::TableOptions;
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, element_bytes, memory, with_mat};

use crate::args::Command;
use crate::input::Pending;
use crate::output::Output;
use crate::world::{Failed, World};

pub fn run(world: &World, command: &Command) -> Result<(), Failed> {
    let (source, common, png, protection) = match command {
        Command::Qr(args) => (&args.input, &args.common, &args.png, args.protect_inputs()),
        Command::Svd(args) => (&args.input, &args.common, &args.png, args.protect_inputs()),
    };
    world.agree(refuse_unusable(common, png.is_some()).and(protection))?;
    let (mut job, local) = Job::start(world, source, common)?;
    let summary = with_mat!(local, a => match command {
        Command::Qr(args) => job.qr(args, a),
        Command::Svd(args) => job.svd(args, &a),
    })?;
    job.finish(&summary)
}

fn refuse_unusable(common: &Common, wants_png: bool) -> anyhow::Result<()> {
    ensure!(!wants_png, "--png needs the whole matrix in one process; use rqrcp");
    ensure!(
        common.tables == TableOptions::default(),
        "the options for text tables do not apply to a .npy file"
    );
    ensure!(
        common.variable.is_none(),
        "--variable does not apply to a .npy file, the only kind that is read here"
    );
    Ok(())
}

/// Refuses a `task` of which this process's part takes so many `bytes`, if that or its node's part would not fit.
fn require(world: &World, source: impl ToString, bytes: u128, task: &str) -> Result<(), Failed> {
    let on_node = world.sum_on_node(bytes as f64) as u128;
    let fits = memory::require_together(on_node, format_args!("this node's part of the {task}"))
        .and_then(|()| memory::require(bytes, format_args!("this process's part of the {task}")));
    world.agree(fits.with_context(|| source.to_string()))
}

struct Job<'a> {
    world: &'a World,
    distribution: Distribution<'a>,
    setting: Setting<'a>,
    options: Options,
    out: Option<Output<'a>>,
}

impl<'a> Job<'a> {
    /// Loads this process's rows, if there is room for them.
    fn start(world: &'a World, source: &Source, common: &'a Common) -> Result<(Self, AnyMat), Failed> {
        let (team, team_warning) = world.agree(world.team(common).map_err(Into::into))?;
        let pending = world.agree(Pending::open(source))?;
        let (rows, cols, dtype) = pending.shape();
        let distribution = world.agree(world.link.distribute(rows).with_context(|| source.to_string()))?;

        let own_rows = distribution.layout().local_rows(rows);
        let bytes = (own_rows as u128 * cols as u128).saturating_mul(element_bytes(dtype) as u128);
        require(world, source, bytes, "matrix")?;
        let local = world.agree(pending.load(distribution.layout()))?;

        let out = common.out.as_deref().map(|dir| Output::create(world, dir)).transpose()?;
        let setting = Setting {
            input: source.to_string(),
            shape: (rows, cols),
            dtype,
            team: team.clone(),
            team_warning,
            common,
            column_names: None,
            notes: Vec::new(),
            is_sparse: false,
        };
        Ok((Self { world, distribution, setting, options: common.options(&team), out }, local))
    }

    /// Refuses a `call` that would not fit in memory, together with so many `more` bytes.
    fn require<T: Scalar>(&self, options: &Options, call: Call, more: usize) -> Result<(), Failed> {
        let bytes = self.call(|| self.distribution.footprint::<T>(options, call, self.setting.shape.1))?;
        require(self.world, &self.setting.input, bytes.saturating_add(more as u128), "factorization")
    }

    /// Makes a library call on all processes at once.
    fn call<V>(&self, call: impl FnOnce() -> Result<V, rqrcp::Error>) -> Result<V, Failed> {
        self.world.barrier();
        self.world.agree(call().with_context(|| self.setting.input.clone()))
    }

    /// Gives a summary the time of the slowest process.
    fn of_all(&self, mut summary: Summary) -> Summary {
        (summary.seconds, summary.processes) =
            (self.world.largest(summary.seconds), self.world.link.processes());
        summary
    }

    fn qr<T: Scalar>(&mut self, args: &QrArgs, mut a: Mat<T>) -> Result<Summary, Failed> {
        let (options, distribution) =
            (self.world.agree(args.options(self.options.clone()))?, self.distribution);
        let copy = if args.common.repeat.get() > 1 { size_of_val(a.as_slice()) } else { 0 };
        self.require::<T>(&options, Call::QrInPlace, copy)?;
        let mut workspace = Workspace::new();
        let fastest = all_but_last(&args.common, || {
            let mut fresh = self.call(|| options.copy(&a))?;
            Ok(self.summarize(&self.call(|| distribution.qr_in_place(&options, &mut fresh, &mut workspace))?))
        })?;
        let qr = self.call(|| distribution.qr_in_place(&options, a.as_mut(), &mut workspace))?;
        let summary = self.summarize(&qr).or_faster(fastest);
        drop(workspace);

        if let Some(out) = &mut self.out {
            let (layout, (rows, cols), rank) = (distribution.layout(), self.setting.shape, qr.factored());
            out.stage_replicated(|dir| Ok(dir.stage_indices("perm.npy", qr.permutation())?))?;
            out.stage_rows("r.npy", layout, (rank, cols), |j| qr.r_column(j))?;
            qr.into_thin_q(|q| out.stage_rows("q.npy", layout, (rows, rank), |j| q.col(j)))?;
        }
        Ok(summary)
    }

    fn summarize<T: Scalar>(&self, qr: &DistributedQr<'_, '_, T>) -> Summary {
        let outcome = Outcome {
            method: qr.method().name(),
            rank: qr.rank(),
            factored: qr.factored(),
            error: qr.error(),
        };
        let mut summary = Summary::new(&self.setting, outcome, qr.warnings(), qr.report());
        summary.describe_pivots(qr.method(), qr.diagonal(), qr.permutation());
        self.of_all(summary)
    }

    fn svd<T: Scalar>(&mut self, args: &SvdArgs, a: &Mat<T>) -> Result<Summary, Failed> {
        let options = args.options(self.options.clone());
        self.require::<T>(&options, Call::Svd, 0)?;
        let (svd, summary) = repeat(&args.common, || {
            let svd = self.call(|| self.distribution.svd(&options, a))?;
            let summary = self.of_all(Summary::of_svd(&self.setting, &svd));
            Ok((svd, summary))
        })?;

        if let Some(out) = &mut self.out {
            out.stage_rows("u.npy", self.distribution.layout(), (self.setting.shape.0, svd.s.len()), |j| {
                svd.u.col(j)
            })?;
            out.stage_replicated(|dir| Ok(dir.stage_vector("s.npy", &svd.s)?))?;
            out.stage_replicated(
                |dir| Ok(dir.stage_matrix("vt.npy", svd.v.as_ref().to_adjoint().as_ref())?),
            )?;
        }
        Ok(summary)
    }

    fn finish(self, summary: &Summary) -> Result<(), Failed> {
        self.out.map(Output::commit).transpose()?;
        self.world.agree(if self.world.is_first() {
            let common = self.setting.common;
            summary.write_trace(common.trace.as_deref()).and_then(|()| Ok(summary.print(common.json)?))
        } else {
            Ok(())
        })
    }
}
