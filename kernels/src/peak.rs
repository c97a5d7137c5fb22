//! A loop that does nothing but multiply-adds, against which the kernels are judged.

use core::hint::black_box;
use core::marker::PhantomData;

use crate::vector::{Isa, Kernel};
use crate::{Backend, Scalar};

/// Independent sums: enough to fill two pipelines of six stages, and few enough for 16 registers.
const CHAINS: usize = 12;

/// Runs `steps` rounds of multiply-adds on registers, in the real type of `T`, and returns the
/// flops done. Timing it gives the core's peak rate on this back end.
pub fn multiply_adds<T: Scalar>(backend: Backend, steps: usize) -> u64 {
    backend.run(MultiplyAdds::<T::Real> { steps, real: PhantomData })
}

struct MultiplyAdds<R> {
    steps: usize,
    real: PhantomData<R>,
}

impl<R: Scalar> Kernel for MultiplyAdds<R> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) -> u64 {
        let factor = black_box(R::splat(simd, R::from_real(0.375)));
        let mut sums = [factor; CHAINS];
        for sum in &mut sums {
            *sum = black_box(factor);
        }
        for _ in 0..self.steps {
            for sum in &mut sums {
                *sum = R::fma(simd, *sum, factor, factor);
            }
        }
        for sum in sums {
            black_box(sum);
        }
        (2 * CHAINS * R::lanes::<S>()) as u64 * self.steps as u64
    }
}
