//! The arguments of the command: those of `rqrcp`, with the help cut to what works here.

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use rqrcp_cli::args::{QrArgs, SvdArgs};
use rqrcp_formats::files::TableOptions;

const EXAMPLES: &str = "\
Examples:
  mpirun -n 8 rqrcp-mpi qr a.npy --out factors
  mpirun -n 4 --map-by socket:PE=6 rqrcp-mpi svd a.npy --rank 100 --json";

const INPUT_HELP: &str = "An uncompressed .npy file, or a generated matrix such as gaussian:4000x4000";

const METHOD_HELP: &str = "The algorithm: auto, hybrid, rqrcp, rsrqrcp, ssrqrcp, trqrcp, qr or qr-presorted";

/// Rank-revealing QR and truncated SVD of a .npy file, over MPI
#[derive(Debug, Parser)]
#[command(name = "rqrcp-mpi", version, after_help = EXAMPLES)]
pub enum Command {
    /// Factor A·P ≈ Q·R and report the numerical rank
    Qr(QrArgs),
    /// Approximate the truncated SVD, A ≈ (U·s)·Vᴴ
    Svd(SvdArgs),
}

pub fn parse() -> Result<Command, clap::Error> {
    let command = Command::command().mut_subcommands(|command| command.after_help(EXAMPLES).mut_args(adapt));
    Command::from_arg_matches(&command.try_get_matches()?)
}

/// Arguments that cannot be obeyed are hidden rather than removed, so that their refusal can say why.
fn adapt(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "input" => arg.help(INPUT_HELP).long_help(None),
        "trace" => arg.help("Write every task of process 0 to FILE, for Perfetto or chrome://tracing"),
        "method" => arg.help(METHOD_HELP).hide_possible_values(true),
        "png" | "strong" | "as_published" | "products" | "variable" => arg.hide(true),
        _ if arg.get_help_heading() == Some(TableOptions::HEADING) => arg.hide(true),
        _ => arg,
    }
}
