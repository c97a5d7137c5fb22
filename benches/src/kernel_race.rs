//! The four kernels on one thread, beside their equivalents in faer and in a LAPACK shared library.

#![allow(unsafe_code, reason = "it calls Fortran")]

use std::ffi::c_int;
use std::path::PathBuf;

use clap::Parser;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::apply_block_householder_transpose_on_the_left_in_place_with_conj as reflect;
use faer::linalg::matmul::matmul;
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::{householder, triangular_solve};
use faer::{Accum, Conj, Par};
use rqrcp_analysis::lapack::{Lapack, pointer};
use rqrcp_analysis::machine;
use rqrcp_analysis::statistics::{least_seconds, seconds};
use rqrcp_benches::workload::{BLOCK, Kernel, SAMPLE_ROWS, Workload};
use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::{Backend, Mat};

const KERNELS: [Kernel; 6] = [
    Kernel::PanelHouseholder,
    Kernel::PanelGram,
    Kernel::BlockFactor,
    Kernel::InnerProducts,
    Kernel::Reflect,
    Kernel::SampleUpdate,
];

/// Print the rate of each kernel in f64 as a Markdown table. Set the library's threads to 1
#[derive(Debug, Parser)]
struct Args {
    /// A LAPACK shared library with 32-bit integers, which includes its BLAS
    #[arg(long, value_name = "PATH")]
    lapack: PathBuf,
    /// The order of the matrix that the panel belongs to
    #[arg(long, default_value_t = 3000, value_parser = clap::value_parser!(u16).range(100..))]
    order: u16,
    /// Turns for each; its best time counts
    #[arg(long, default_value_t = 40)]
    rounds: u16,
}

/// Runs faer's equivalent of a `kernel`. The panel's comes first, and leaves `y` and `t` in faer's own convention.
fn run_faer(operands: &mut Workload<f64>, kernel: Kernel, memory: &mut MemBuffer) {
    fn view(a: &mut Mat<f64>) -> faer::MatMut<'_, f64> {
        let (rows, cols) = (a.rows(), a.cols());
        faer::MatMut::from_column_major_slice_mut(a.as_mut_slice(), rows, cols)
    }
    let Workload { a, panel, y, t, w, sample, .. } = operands;
    let [a, panel, mut y, mut t, w, sample] = [a, panel, y, t, w, sample].map(view);
    let mut w = w.subcols_mut(0, a.ncols());
    let stack = MemStack::new(memory);
    match kernel {
        Kernel::BlockFactor => householder::upgrade_householder_factor(t, y.as_ref(), BLOCK, 1, Par::Seq),
        Kernel::InnerProducts => {
            matmul(w.as_mut(), Accum::Replace, y.transpose(), a, 1.0, Par::Seq);
            triangular_solve::solve_lower_triangular_in_place(t.transpose(), w, Par::Seq);
        }
        Kernel::Reflect => reflect(y.as_ref(), t.as_ref(), Conj::Yes, a, Par::Seq, stack),
        Kernel::SampleUpdate => {
            let (chosen, rest) = sample.split_at_col_mut(BLOCK);
            let mut factor = chosen.to_owned();
            triangular_solve::solve_lower_triangular_in_place(
                y.as_ref().subrows(0, BLOCK).transpose(),
                factor.as_mut().transpose_mut(),
                Par::Seq,
            );
            matmul(rest, Accum::Add, &factor, a.as_ref().get(..BLOCK, BLOCK..), -1.0, Par::Seq);
        }
        _ => {
            y.copy_from(panel);
            qr::qr_in_place(y, t.as_mut(), Par::Seq, stack, Default::default());
        }
    }
}

/// The same for a LAPACK `library`.
fn run_lapack(operands: &mut Workload<f64>, kernel: Kernel, library: &Lapack) -> anyhow::Result<()> {
    let Workload { a, panel, y, t, w, sample, .. } = operands;
    let order = a.rows();
    if matches!(kernel, Kernel::PanelHouseholder | Kernel::PanelGram) {
        y.as_mut().copy_from(panel.as_ref());
    }
    let mut tau: Vec<f64> = (0..BLOCK).map(|j| t[(j, j)]).collect();
    let mut factor = sample.block(.., ..BLOCK).to_mat();
    let mut integers: [c_int; 5] = [order, BLOCK, SAMPLE_ROWS, order - BLOCK, 0].map(|size| size as c_int);
    let (mut reals, mut letters): ([f64; 3], [u8; 7]) = ([1.0, 0.0, -1.0], *b"FCTNLUR");

    let [n, b, l, rest, info] = integers.each_mut().map(pointer);
    let [one, zero, minus_one] = reals.each_mut().map(pointer);
    let [forward, columns, transposed, plain, left, upper, right] = letters.each_mut().map(pointer);
    let [a, y, t, w, sample, factor] =
        [a, y, t, w, sample, &mut factor].map(|a| a.as_mut_slice().as_mut_ptr());
    let [r12, b2] =
        [a.wrapping_add(BLOCK * order), sample.wrapping_add(BLOCK * SAMPLE_ROWS)].map(<*mut f64>::cast);
    let [a, y, t, w, factor, tau] = [a, y, t, w, factor, tau.as_mut_ptr()].map(<*mut f64>::cast);
    #[rustfmt::skip]
    let calls = match kernel {
        Kernel::BlockFactor => vec![("dlarft_", vec![forward, columns, n, b, y, n, tau, t, b])],
        Kernel::InnerProducts => vec![
            ("dgemm_", vec![transposed, plain, b, n, n, one, y, n, a, n, zero, w, b]),
            ("dtrmm_", vec![left, upper, transposed, plain, b, n, one, t, b, w, b]),
        ],
        Kernel::Reflect => {
            vec![("dlarfb_", vec![left, transposed, forward, columns, n, n, b, y, n, t, b, a, n, w, n])]
        }
        Kernel::SampleUpdate => vec![
            ("dtrsm_", vec![right, upper, plain, plain, l, b, one, y, n, factor, l]),
            ("dgemm_", vec![plain, plain, l, rest, b, minus_one, factor, l, r12, n, one, b2, l]),
        ],
        _ => vec![("dgeqrt3_", vec![n, b, y, n, t, b, info])],
    };
    // SAFETY: these are the routines' documented arguments, and the arrays have the sizes given. A
    // routine reads only the first letter of a string, and so not its hidden length.
    calls.iter().try_for_each(|(name, arguments)| unsafe { library.invoke(name, arguments) }.map(drop))
}

fn main() -> anyhow::Result<()> {
    let args: Args = Args::parse();
    let (library, order) = (Lapack::load(&args.lapack)?, args.order.into());
    let blocking = Blocking::for_cache(rqrcp::qr(Mat::<f64>::default())?.report().cache_bytes);
    let [mut ours, mut for_faer, mut for_lapack] =
        [(); 3].map(|()| Workload::new(Backend::best(), blocking, order));
    let block = qr::recommended_block_size::<f64>(order, order);
    let scratch =
        qr::qr_in_place_scratch::<f64>(order, order, block.max(BLOCK), Par::Seq, Default::default());
    let mut memory: MemBuffer = MemBuffer::new(scratch);

    println!("{}, order {order}, {BLOCK} columns\n{}", machine::processor(), library.version());
    println!("\n| kernel | ours, GFLOP/s | faer | LAPACK |\n|---|---|---|---|");
    for kernel in KERNELS {
        let mut best = [f64::INFINITY; 3];
        for _ in 0..args.rounds.max(1) {
            let (theirs, outcome) = seconds(|| run_lapack(&mut for_lapack, kernel, &library));
            outcome?;
            let times = [
                seconds(|| ours.run(kernel)).0,
                seconds(|| run_faer(&mut for_faer, kernel, &mut memory)).0,
                theirs,
            ];
            best = [0, 1, 2].map(|i| best[i].min(times[i]));
        }
        let [ours, faer, lapack] = best.map(|time| ours.flops(kernel) as f64 / time / 1e9);
        println!("| {kernel:?} | {ours:.1} | {faer:.1} | {lapack:.1} |");
    }

    for_faer.panel = for_faer.a.block(.., ..block).to_mat();
    (for_faer.y, for_faer.t) = (Mat::zeros(order, block), Mat::zeros(block, block));
    run_faer(&mut for_faer, Kernel::PanelHouseholder, &mut memory);
    let reflect = || run_faer(&mut for_faer, Kernel::Reflect, &mut memory);
    let rate = 4.0 * (order * order * block) as f64 / least_seconds(args.rounds.max(1).into(), reflect) / 1e9;
    println!("| {:?}, with faer's own choice of {block} columns | | {rate:.1} | |", Kernel::Reflect);
    Ok(())
}
