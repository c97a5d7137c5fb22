//! Each kernel, set up as one block of a factorization would call it.

use std::hint::black_box;

use rqrcp_formats::generate::gaussian;
use rqrcp_kernels::cholesky::Cholesky;
use rqrcp_kernels::product::{Blocking, Multiplier};
use rqrcp_kernels::update::{self, PackedReflection};
use rqrcp_kernels::{Backend, Mat, Scalar, householder, norms, reconstruct, sample};

/// The columns of the panel.
pub const BLOCK: usize = 32;
/// The rows of the sample.
pub const SAMPLE_ROWS: usize = BLOCK + 8;

/// The columns that the trailing update takes at a time, as it does on a large matrix.
const SLAB_COLS: usize = 144;

/// The kernels that are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kernel {
    /// Recursive Householder QR of a panel, with its `T`.
    PanelHouseholder,
    /// The same panel through its Gram matrix and reconstruction.
    PanelGram,
    /// `T` from stored reflections.
    BlockFactor,
    /// `W = Tᴴ·Yᴴ·A`.
    InnerProducts,
    /// The same followed by `A −= Y·W`, which is the whole trailing update.
    Reflect,
    /// The guarded sample update, with the new norms.
    SampleUpdate,
    /// A block of pivots from the sample.
    Select,
    /// The column norms of `A`.
    Norms,
    /// Packing the reflections. It does no arithmetic, and counts a flop for each element.
    Pack,
}

/// A square matrix, one panel of it factored, and its sample.
#[derive(Debug)]
pub struct Workload<T: Scalar> {
    multiplier: Multiplier<T>,
    packed: PackedReflection<T>,
    /// The matrix.
    pub a: Mat<T>,
    /// The panel before it is factored.
    pub panel: Mat<T>,
    /// A panel to overwrite.
    fresh: Mat<T>,
    /// Its reflections.
    pub y: Mat<T>,
    /// Their block factor.
    pub t: Mat<T>,
    /// Room for their inner products with the matrix.
    pub w: Mat<T>,
    /// The sample.
    pub sample: Mat<T>,
    norms: Vec<f64>,
}

impl<T: Scalar> Workload<T> {
    /// Sets up a matrix of this order.
    pub fn new(backend: Backend, blocking: Blocking, order: usize) -> Self {
        let random = |rows, cols| gaussian::<T>(rows, cols, 1).expect("the workload fits in memory");
        let (mut multiplier, panel) = (Multiplier::new(backend, blocking), random(order, BLOCK));
        let (mut y, mut t) = (panel.clone(), Mat::zeros(BLOCK, BLOCK));
        householder::factor_panel(&mut multiplier, y.as_mut(), t.as_mut());
        let (a, sample) = (random(order, order), random(SAMPLE_ROWS, order));
        Self {
            multiplier,
            packed: PackedReflection::default(),
            a,
            fresh: panel.clone(),
            panel,
            y,
            t,
            w: random(BLOCK, order.max(2 * SLAB_COLS)),
            sample,
            norms: vec![0.0; order],
        }
    }

    /// The textbook flops of one run. Both panels count as Householder's, whatever they really do.
    pub fn flops(&self, kernel: Kernel) -> u64 {
        let (n, b, l) = (self.a.rows(), BLOCK, SAMPLE_ROWS);
        let count = match kernel {
            Kernel::PanelHouseholder | Kernel::PanelGram => 3 * n * b * b,
            Kernel::BlockFactor => n * b * b,
            Kernel::InnerProducts => 2 * n * n * b,
            Kernel::Reflect => 4 * n * n * b,
            Kernel::SampleUpdate | Kernel::Select => 2 * l * b * n,
            Kernel::Norms => 2 * n * n,
            Kernel::Pack => 2 * n * b,
        };
        count as u64 * if T::IS_COMPLEX { 4 } else { 1 }
    }

    /// Runs a kernel once.
    pub fn run(&mut self, kernel: Kernel) {
        let Self { multiplier, packed, a, panel, fresh, y, t, w, sample, norms } = self;
        let (backend, blocking) = (multiplier.backend(), multiplier.blocking());
        let mut square = Mat::zeros(BLOCK, BLOCK);
        match kernel {
            Kernel::PanelHouseholder => {
                fresh.as_mut().copy_from(panel.as_ref());
                householder::factor_panel(multiplier, fresh.as_mut(), square.as_mut());
            }
            Kernel::PanelGram => {
                fresh.as_mut().copy_from(panel.as_ref());
                multiplier.gram(square.as_mut(), fresh.as_ref());
                let cholesky = Cholesky::new(backend, square.as_ref(), true, BLOCK, 0.0);
                let (mut inverse, _) = cholesky.invert(backend);
                let (mut top, below) = fresh.as_mut().split_at_row(BLOCK);
                let factored = reconstruct::panel_from_cholesky(
                    multiplier,
                    top.as_ref(),
                    &cholesky,
                    inverse.as_mut(),
                    square.as_mut(),
                );
                top.copy_from(factored.as_ref());
                multiplier.multiply_by_triangle(below, &cholesky.order, inverse.as_ref());
            }
            Kernel::BlockFactor => {
                let tau: Vec<T> = (0..BLOCK).map(|j| t[(j, j)]).collect();
                householder::block_factor(multiplier, y.as_ref(), &tau, square.as_mut());
            }
            Kernel::InnerProducts | Kernel::Reflect => {
                packed.pack(backend, blocking, y.as_ref(), t.as_ref());
                for first in (0..a.cols()).step_by(SLAB_COLS) {
                    let cols = SLAB_COLS.min(a.cols() - first);
                    let (slab, scratch) = (a.block_mut(.., first..first + cols), w.block_mut(.., ..2 * cols));
                    if kernel == Kernel::Reflect {
                        update::reflect(packed, slab, scratch);
                    } else {
                        let (w, scratch) = scratch.split_at_col(cols);
                        update::inner_products(packed, slab.as_ref(), w, scratch);
                    }
                }
            }
            Kernel::SampleUpdate => {
                let (chosen, rest) = sample.as_mut().split_at_col(BLOCK);
                let factor = sample::update_factor(backend, chosen.as_ref(), y.block(..BLOCK, ..), f64::MAX)
                    .expect("the triangle is regular");
                sample::update(
                    multiplier,
                    rest,
                    factor.as_ref(),
                    a.block(..BLOCK, BLOCK..),
                    &mut norms[BLOCK..],
                );
            }
            Kernel::Select => _ = black_box(sample::select(backend, sample.as_ref(), BLOCK)),
            Kernel::Norms => norms::column_norms(backend, a.as_ref(), norms),
            Kernel::Pack => packed.pack(backend, blocking, y.as_ref(), t.as_ref()),
        }
        black_box(square);
    }
}
