//! Instructions and simulated cache misses, which repeat exactly on a noisy machine.
//!
//! Valgrind hides AVX-512, so on x86 these count the AVX2 kernels.

#![allow(missing_docs, reason = "the harness's macros make public items")]

use std::hint::black_box;

use iai_callgrind::{
    Callgrind, EventKind, LibraryBenchmarkConfig, library_benchmark, library_benchmark_group, main,
};
use rqrcp::{Method, Options, Team};
use rqrcp_benches::workload::{Kernel, Workload};
use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::{Backend, Mat};

const CACHE_BYTES: usize = 1 << 20;

fn workload(kernel: Kernel) -> (Workload<f64>, Kernel) {
    (Workload::new(Backend::best(), Blocking::for_cache(CACHE_BYTES), 600), kernel)
}

#[library_benchmark(setup = workload)]
#[bench::panel_householder(Kernel::PanelHouseholder)]
#[bench::panel_gram(Kernel::PanelGram)]
#[bench::block_factor(Kernel::BlockFactor)]
#[bench::inner_products(Kernel::InnerProducts)]
#[bench::reflect(Kernel::Reflect)]
#[bench::sample_update(Kernel::SampleUpdate)]
#[bench::select(Kernel::Select)]
fn kernel((mut workload, kernel): (Workload<f64>, Kernel)) -> Workload<f64> {
    workload.run(black_box(kernel));
    workload
}

fn problem(order: usize) -> (Options, Mat<f64>) {
    let team = Team::new(1).expect("one worker needs no thread");
    let a = rqrcp_formats::generate::gaussian(order, order, 0).expect("the matrix is small");
    (Options::new().method(Method::Rqrcp).team(&team).cache_bytes(CACHE_BYTES), a)
}

#[library_benchmark(setup = problem)]
#[bench::order_400(400)]
fn whole_rqrcp((options, a): (Options, Mat<f64>)) -> usize {
    options.qr(black_box(a)).expect("the matrix is finite").rank()
}

library_benchmark_group!(name = counts; benchmarks = kernel, whole_rqrcp);

main!(
    config = LibraryBenchmarkConfig::default().tool(
        Callgrind::with_args(["--D1=32768,8,64", "--LL=1048576,8,64"]).soft_limits([(EventKind::Ir, 2.0)])
    );
    library_benchmark_groups = counts
);
