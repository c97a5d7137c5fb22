//! The `rqrcp-mpi` command: the `qr` and `svd` of `rqrcp`, with the rows dealt out among processes.

mod args;
mod input;
mod job;
mod output;
mod world;

use std::process::ExitCode;

use rqrcp_mpi::mpi;

use args::Command;
use world::{Failed, World};

fn main() -> ExitCode {
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        eprintln!("rqrcp-mpi: could not start MPI");
        return ExitCode::FAILURE;
    };
    let world = World::new(universe.world());
    let outcome = match args::parse() {
        Ok(Command::Qr(args)) => job::qr(&world, &args),
        Ok(Command::Svd(args)) => job::svd(&world, &args),
        Err(usage) => {
            if world.is_first() {
                let _ = usage.print();
            }
            return ExitCode::from(usage.exit_code() as u8);
        }
    };
    outcome.map_or_else(|Failed| ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
