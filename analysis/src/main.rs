//! The command that runs the studies.

fn main() -> std::process::ExitCode {
    rqrcp_analysis::Studies::new().run()
}
