//! What each route gains: the time of a call that avoids it, over that of the same call as it is.

use anyhow::Context;
use clap::Parser;
use rqrcp::{Mat, Method, Options, Report, Scalar, Team};
use rqrcp_analysis::parsers::source_parser;
use rqrcp_formats::source::Source;
use rqrcp_formats::{printable, with_mat};

/// Time a call without each route that it takes. A safeguard cannot be avoided, and is left out
#[derive(Parser)]
struct Args {
    /// Files, or generated matrices such as decaying:500x500
    #[arg(required = true, value_parser = source_parser())]
    inputs: Vec<Source>,
    #[arg(long, default_value = "auto")]
    method: Method,
    #[arg(long, default_value_t = 1)]
    threads: usize,
    /// Solve for so many right-hand sides, in place of a QR
    #[arg(long)]
    sides: Option<usize>,
    /// Each time is the least of so many, which take turns
    #[arg(long, default_value_t = 15)]
    repeats: usize,
}

fn race<T: Scalar>(args: &Args, options: &Options, a: &Mat<T>) -> Result<(), rqrcp::Error> {
    let b =
        Mat::from_fn(a.rows(), args.sides.unwrap_or(0), |i, j| T::from_real(((i * (j + 2)) as f64).sin()));
    let call = |options: &Options| -> Result<Report, rqrcp::Error> {
        Ok(if args.sides.is_some() { options.lstsq(a, &b)?.report } else { options.qr(a)?.report().clone() })
    };
    for (route, _) in call(options)?.routes {
        let without = options.clone().avoid(route);
        if call(&without)?.routes.iter().all(|&(taken, _)| taken != route) {
            let mut least = [f64::INFINITY; 2];
            for _ in 0..args.repeats.max(1) {
                least = [least[0].min(call(&without)?.seconds), least[1].min(call(options)?.seconds)];
            }
            println!("  {:20}{:.2}", route.name(), least[0] / least[1]);
        }
    }
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let options = Options::new().method(args.method).team(&Team::new(args.threads)?);
    for input in &args.inputs {
        let name = printable(&input.to_string());
        println!("{name}");
        with_mat!(&input.load_dense().context(name)?, a => race(&args, &options, a))?;
    }
    Ok(())
}
