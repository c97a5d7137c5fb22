//! The `rqrcp-mpi` command: the `qr` and `svd` of `rqrcp`, with the rows dealt out among processes.

mod args;
mod input;
mod job;
mod output;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use rqrcp_mpi::mpi;

use world::{Failed, World};

fn main() -> ExitCode {
    let Some((universe, threading)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        eprintln!("rqrcp-mpi: could not start MPI");
        return ExitCode::FAILURE;
    };
    let world = World::new(universe.world(), threading);
    // The other processes would wait for ever for one that has panicked. A worker's panic comes here too,
    // and only this thread may call MPI.
    catch_unwind(AssertUnwindSafe(|| run(&world))).unwrap_or_else(|_| world.abort())
}

fn run(world: &World) -> ExitCode {
    let outcome = match args::parse() {
        Ok(command) => job::run(world, &command),
        Err(usage) if world.is_first() => return rqrcp_cli::usage::print(&usage),
        Err(usage) => return ExitCode::from(usage.exit_code() as u8),
    };
    outcome.map_or_else(|Failed| ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
