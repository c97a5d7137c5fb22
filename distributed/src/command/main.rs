//! The `rqrcp-mpi` command: the `qr` and `svd` of `rqrcp`, with the rows dealt out among processes.

mod input;
mod job;
mod output;
mod world;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use rqrcp_cli::args::{QrArgs, SvdArgs};
use rqrcp_mpi::mpi;

use world::{Failed, World};

/// Rank-revealing QR and truncated SVD of a .npy file, over MPI
#[derive(Debug, Parser)]
#[command(
    name = "rqrcp-mpi",
    version,
    after_help = "\
Examples:
  mpirun -n 8 rqrcp-mpi qr a.npy --out factors
  mpirun -n 4 --map-by socket:PE=6 rqrcp-mpi svd a.npy --rank 100 --json"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Factor A·P ≈ Q·R and report the numerical rank
    Qr(QrArgs),
    /// Approximate the truncated SVD, A ≈ (U·s)·Vᴴ
    Svd(SvdArgs),
}

fn main() -> ExitCode {
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        eprintln!("rqrcp-mpi: could not start MPI");
        return ExitCode::FAILURE;
    };
    let world = World::new(universe.world());
    let outcome = match Cli::try_parse() {
        Ok(Cli { command: Command::Qr(args) }) => job::qr(&world, &args),
        Ok(Cli { command: Command::Svd(args) }) => job::svd(&world, &args),
        Err(usage) => {
            if world.is_first() {
                let _ = usage.print();
            }
            return ExitCode::from(usage.exit_code() as u8);
        }
    };
    outcome.map_or_else(|Failed| ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
