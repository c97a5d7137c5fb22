//! Ending a command, and answering arguments that ask for help or are wrong.

use std::process::ExitCode;

use rqrcp_formats::printable;

/// Prints why the `program` did not run or has failed, if it has, and gives the exit status.
pub fn conclude(program: &str, outcome: Result<anyhow::Result<()>, clap::Error>) -> ExitCode {
    match outcome {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("{program}: {}", printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
        Err(usage) => print(&usage),
    }
}

/// Prints the help or the mistake, and gives the exit status. A mistake may quote the name of a file.
pub fn print(usage: &clap::Error) -> ExitCode {
    if usage.use_stderr() {
        usage.to_string().lines().for_each(|line| eprintln!("{}", printable(line)));
    } else {
        // A reader that has gone away, as `head` does, is no error.
        let _ = usage.print();
    }
    ExitCode::from(usage.exit_code() as u8)
}
