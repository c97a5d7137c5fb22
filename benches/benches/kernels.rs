//! Each kernel on each back end and in each type, on one core, against that core's peak.

use clap::ValueEnum;
use criterion::Throughput;
use rqrcp_analysis::machine;
use rqrcp_benches::rate::Rate;
use rqrcp_benches::workload::{Kernel, Workload};
use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::{Backend, Mat, Scalar, c32, c64};

/// Large enough that the matrix comes from memory.
const ORDER: usize = 3000;

fn measure<T: Scalar>(blocking: Blocking) {
    for backend in Backend::available() {
        let mut criterion = Rate::criterion(machine::peak_gflops::<T>(backend));
        let mut workload = Workload::<T>::new(backend, blocking, ORDER);
        let mut group = criterion.benchmark_group(format!("{}/{}", T::NAME, backend.simd()));
        for &kernel in Kernel::value_variants() {
            group.throughput(Throughput::Elements(workload.flops(kernel)));
            group.bench_function(format!("{kernel:?}"), |bencher| bencher.iter(|| workload.run(kernel)));
        }
    }
}

fn main() -> Result<(), rqrcp::Error> {
    let blocking = Blocking::for_cache(rqrcp::qr(Mat::<f64>::default())?.report().cache_bytes);
    println!("{}", machine::description());
    for measure in [measure::<f64>, measure::<f32>, measure::<c64>, measure::<c32>] {
        measure(blocking);
    }
    Ok(())
}
