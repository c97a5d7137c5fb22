//! Each kernel, set up as one block of a factorization would call it.

use std::hint::black_box;

use rqrcp_cli::generate::gaussian;
use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier, Packed};
use rqrcp_kernels::{Backend, Mat, Scalar, householder, norms, reconstruct, sample};

const BLOCK: usize = 48;
const SAMPLE_ROWS: usize = BLOCK + 8;

/// The kernels that are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Recursive Householder QR of a panel, with its `T`.
    PanelHouseholder,
    /// The same panel through its Gram matrix and reconstruction.
    PanelGram,
    /// `T` from stored reflections.
    BlockFactor,
    /// `Yᴴ·A`.
    InnerProducts,
    /// `A −= Y·W`.
    Update,
    /// `Wᵀ = Tᴴ·Yᴴ·A` and the update together.
    Reflect,
    /// The guarded sample update, with the new norms.
    SampleUpdate,
    /// A block of pivots from the sample.
    Select,
    /// The column norms of `A`.
    Norms,
    /// Packing `Y` in both orientations. It does no arithmetic, and counts a flop for each word.
    Pack,
}

impl Kernel {
    /// All of them.
    pub const ALL: [Self; 10] = [
        Self::PanelHouseholder,
        Self::PanelGram,
        Self::BlockFactor,
        Self::InnerProducts,
        Self::Update,
        Self::Reflect,
        Self::SampleUpdate,
        Self::Select,
        Self::Norms,
        Self::Pack,
    ];
}

/// A square matrix, one panel of it factored, and its sample.
#[derive(Debug)]
pub struct Workload<T: Scalar> {
    multiplier: Multiplier<T>,
    packed: Packed<T>,
    a: Mat<T>,
    panel: Mat<T>,
    /// A panel to overwrite.
    fresh: Mat<T>,
    y: Mat<T>,
    t: Mat<T>,
    w: Mat<T>,
    sample: Mat<T>,
    norms: Vec<f64>,
}

impl<T: Scalar> Workload<T> {
    /// Sets up a matrix of this order.
    pub fn new(backend: Backend, blocking: Blocking, order: usize) -> Self {
        let random = |rows, cols| gaussian::<T>(rows, cols, 1).expect("the workload fits in memory");
        let (mut multiplier, panel) = (Multiplier::new(backend, blocking), random(order, BLOCK));
        let (mut y, mut t) = (panel.clone(), Mat::zeros(BLOCK, BLOCK));
        householder::factor_panel(&mut multiplier, y.as_mut(), t.as_mut());
        let (a, w, sample) = (random(order, order), random(BLOCK, order), random(SAMPLE_ROWS, order));
        Self {
            multiplier,
            packed: Packed::default(),
            a,
            fresh: panel.clone(),
            panel,
            y,
            t,
            w,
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
            Kernel::InnerProducts | Kernel::Update => 2 * n * n * b,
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
        let (backend, vectors) = (multiplier.backend(), Lhs::reflectors(y.as_ref()));
        let mut square = Mat::zeros(BLOCK, BLOCK);
        match kernel {
            Kernel::PanelHouseholder => {
                fresh.as_mut().copy_from(panel.as_ref());
                householder::factor_panel(multiplier, fresh.as_mut(), square.as_mut());
            }
            Kernel::PanelGram => {
                fresh.as_mut().copy_from(panel.as_ref());
                multiplier.multiply(
                    square.as_mut(),
                    Mode::Set,
                    Lhs::new(panel.as_ref()).adjoint(),
                    panel.as_ref(),
                );
                let mut factor = reconstruct::cholesky_of_gram(backend, square.as_ref(), true)
                    .expect("a Gaussian panel is well conditioned");
                let (mut top, below) = fresh.as_mut().split_at_row(BLOCK);
                multiplier.multiply(
                    top.as_mut(),
                    Mode::Set,
                    panel.block(..BLOCK, ..),
                    factor.to_orthonormal.as_ref(),
                );
                reconstruct::reconstruct(
                    backend,
                    top,
                    factor.r.as_ref(),
                    square.as_mut(),
                    factor.to_orthonormal.as_mut(),
                );
                multiplier.multiply_in_place(below, factor.to_orthonormal.as_ref());
            }
            Kernel::BlockFactor => {
                let tau: Vec<T> = (0..BLOCK).map(|j| t[(j, j)]).collect();
                householder::block_factor(multiplier, y.as_ref(), &tau, square.as_mut());
            }
            Kernel::InnerProducts => {
                multiplier.multiply(w.as_mut(), Mode::Set, vectors.adjoint(), a.as_ref())
            }
            Kernel::Update => multiplier.multiply(a.as_mut(), Mode::Subtract, vectors, w.as_ref()),
            Kernel::Reflect => {
                householder::apply_block(multiplier, y.as_ref(), Lhs::new(t.as_ref()).adjoint(), a.as_mut())
            }
            Kernel::SampleUpdate => {
                let (chosen, mut rest) = sample.as_mut().split_at_col(BLOCK);
                let factor = sample::update_factor(backend, chosen.as_ref(), y.block(..BLOCK, ..), f64::MAX)
                    .expect("the triangle is regular");
                multiplier.multiply(
                    rest.as_mut(),
                    Mode::Subtract,
                    factor.as_ref(),
                    a.block(..BLOCK, BLOCK..),
                );
                norms::column_norms(backend, rest.as_ref(), &mut norms[BLOCK..]);
            }
            Kernel::Select => _ = black_box(sample::select(backend, sample.as_ref(), BLOCK)),
            Kernel::Norms => norms::column_norms(backend, a.as_ref(), norms),
            Kernel::Pack => {
                [vectors, vectors.adjoint()].into_iter().for_each(|lhs| packed.pack(backend, lhs))
            }
        }
        black_box(square);
    }
}
