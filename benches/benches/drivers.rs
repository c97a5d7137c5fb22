//! Each method, on one thread and on all, against the peak of that many cores.
//!
//! Rates use the textbook flops of Householder QR for every method, so they compare as times do.

use std::time::Duration;

use criterion::{SamplingMode, Throughput};
use rqrcp::{Method, Options, Team, Workspace};
use rqrcp_analysis::machine;
use rqrcp_benches::rate::Rate;
use rqrcp_formats::generate;
use rqrcp_kernels::Backend;

const ORDER: usize = 1500;

fn main() -> anyhow::Result<()> {
    println!("{}", machine::description());
    let a = generate::gaussian::<f64>(ORDER, ORDER, 0)?;
    let (mut fresh, mut workspace, peak) =
        (a.clone(), Workspace::new(), machine::peak_gflops::<f64>(Backend::best()));
    let mut teams = vec![1, machine::cores()];
    teams.dedup();

    for (threads, rank) in teams.into_iter().flat_map(|threads| [(threads, ORDER), (threads, ORDER / 10)]) {
        let mut criterion = Rate::criterion(peak * threads as f64);
        let options = Options::new().team(&Team::new(threads)?).rank(rank);
        let mut group = criterion.benchmark_group(format!("{threads}-threads/rank-{rank}"));
        let flops = 4 * (ORDER.pow(3) - (ORDER - rank).pow(3)) / 3;
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(flops as u64));

        for &method in Method::ALL {
            let options = options.clone().method(method);
            let mut once = |_| {
                fresh.as_mut().copy_from(a.as_ref());
                let qr = options.qr_in_place(&mut fresh, &mut workspace).expect("the matrix is finite");
                Duration::from_secs_f64(qr.report().seconds)
            };
            group.bench_function(method.name(), |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(&mut once).sum())
            });
        }
        group.bench_function("tuxv", |bencher| bencher.iter(|| options.tuxv(&a)));
        group.bench_function("svd", |bencher| bencher.iter(|| options.svd(&a)));
    }
    Ok(())
}
