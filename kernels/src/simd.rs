//! Run-time choice of an instruction set.

use core::fmt;

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use crate::vector::neon::Neon;
use crate::vector::{Isa, Kernel};

/// An instruction set that the kernels are written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// No vector instructions. Available everywhere.
    Scalar,
    /// AVX2 with FMA: 16 registers of 256 bits.
    Avx2,
    /// AVX-512: 32 registers of 512 bits.
    Avx512,
    /// Arm NEON: 32 registers of 128 bits.
    Neon,
}

impl Simd {
    /// Every instruction set, whether or not this processor has it, slowest first.
    pub const ALL: &'static [Self] = &[Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];

    /// `"scalar"`, `"avx2"`, `"avx512"` or `"neon"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        Backend::new(self).is_some()
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Whose code multiplies matrices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Products {
    /// This crate's tile.
    #[default]
    Own,
    /// The `gemm` crate, which needs the feature `gemm`. It picks its own instruction set, and its
    /// bits can depend on how a product is split among threads.
    Gemm,
}

impl Products {
    /// Every choice, whether or not it is compiled in.
    pub const ALL: &'static [Self] = &[Self::Own, Self::Gemm];

    /// `"own"` or `"gemm"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Own => "own",
            Self::Gemm => "gemm",
        }
    }

    /// The most terms that are summed one after another. Rounding error can grow in proportion.
    #[doc(hidden)]
    pub fn longest_sum(self) -> usize {
        if self == Self::Own { crate::tuning::RUN } else { crate::tuning::TILE_DEPTH }
    }
}

impl fmt::Display for Products {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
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
