//! The `rqrcp` command. It exits with 0 when done, 1 on bad input or failure, and 2 on bad usage.

use std::process::ExitCode;

use clap::Parser;
use rqrcp_cli::args::Cli;
use rqrcp_cli::{commands, usage};

fn main() -> ExitCode {
    usage::conclude("rqrcp", Cli::try_parse().map(|cli| commands::run(&cli.command)))
}
