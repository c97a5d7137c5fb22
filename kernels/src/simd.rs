//! Run-time choice of an instruction set.

use crate::named_enum;

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use crate::vector::neon::Neon;
use crate::vector::{Isa, Kernel};

named_enum! {
    /// An instruction set that the kernels are written for. They are listed slowest first, whether or not this processor has them.
    pub enum Simd {
        /// No vector instructions. Available everywhere.
        Scalar = "scalar",
        /// Arm NEON: 32 registers of 128 bits.
        Neon = "neon",
        /// AVX2 with FMA: 16 registers of 256 bits.
        Avx2 = "avx2",
        /// AVX-512: 32 registers of 512 bits.
        Avx512 = "avx512",
    }
}

impl Simd {
    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        Backend::new(self).is_some()
    }
}

named_enum! {
    /// Whose code multiplies matrices.
    #[derive(Default)]
    pub enum Products {
        /// This crate's tile.
        #[default]
        Own = "own",
        /// The `gemm` crate, which needs the feature `gemm`. It picks its own instruction set, and its
        /// bits can depend on how a product is split among threads.
        Gemm = "gemm",
    }
}

impl Products {
    /// The most terms that are summed one after another. Rounding error can grow in proportion.
    #[doc(hidden)]
    pub fn longest_sum(self) -> usize {
        if self == Self::Own { crate::tuning::RUN } else { crate::tuning::TILE_DEPTH }
    }
}

/// Proof that this processor has an instruction set, and the choice of [`Products`]. Every kernel
/// takes one.
#[derive(Clone, Copy, Debug)]
pub struct Backend {
    token: Token,
    products: Products,
}

#[derive(Clone, Copy, Debug)]
enum Token {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Neon,
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        (self.simd(), self.products) == (other.simd(), other.products)
    }
}

impl Backend {
    pub(crate) const SCALAR: Self = Self { token: Token::Scalar, products: Products::Own };

    /// The back end for `simd`, if this processor has it.
    pub fn new(simd: Simd) -> Option<Self> {
        let token = match simd {
            Simd::Scalar => Token::Scalar,
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => Token::Avx2(pulp::x86::V3::try_new()?),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => Token::Avx512(pulp::x86::V4::try_new()?),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Simd::Neon => Token::Neon,
            _ => return None,
        };
        Some(Self { token, products: Products::Own })
    }

    /// The back ends of this processor, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Simd::ALL.iter().filter_map(|&simd| Self::new(simd))
    }

    /// The fastest back end of this processor.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::SCALAR)
    }

    /// The same with these `products`, if they are compiled in.
    pub fn with_products(self, products: Products) -> Option<Self> {
        (products == Products::Own || cfg!(feature = "gemm")).then_some(Self { products, ..self })
    }

    /// Whose code multiplies matrices.
    pub fn products(self) -> Products {
        self.products
    }

    /// The instruction set.
    pub fn simd(self) -> Simd {
        match self.token {
            Token::Scalar => Simd::Scalar,
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => Simd::Avx2,
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => Simd::Avx512,
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Token::Neon => Simd::Neon,
        }
    }

    /// Runs `kernel` compiled for this instruction set. This function is not
    /// inlined, so each kernel is compiled once however many callers it has.
    #[inline(never)]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.token {
            Token::Scalar => Isa::vectorize(pulp::Scalar::new(), kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => Isa::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => Isa::vectorize(simd, kernel),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Token::Neon => Neon.vectorize(kernel),
        }
    }
}
