//! Products of a matrix and a vector, from which the unblocked steps are built.
//!
//! A column is read as a ragged head and then whole vectors. The head is at the top because QR
//! shortens columns from the top: the whole vectors then keep their alignment. It is loaded as a
//! full vector that overlaps the next one, so no masks are needed unless the column is shorter
//! than a vector. Each column's bits are the same whichever columns share the call.
//!
//! Long columns are summed in runs, which are added with compensation. That bounds the rounding error whatever the length.
//!
//! Every function panics if the shapes disagree.

use core::ops::Range;

use crate::compensated::CompensatedSum;
use crate::reduce::sum_each;
use crate::tuning::{DOT_RUN, GROUP};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, MatRef, Scalar};

/// `out[j] = xᴴ·aⱼ` for each column `aⱼ`.
pub fn dots<T: Scalar>(backend: Backend, x: &[T], a: MatRef<'_, T>, out: &mut [T]) {
    assert_eq!((x.len(), out.len()), (a.rows(), a.cols()), "shapes must agree");
    backend.run(Dots { x, a, out });
}

/// `y −= A·x`.
pub fn subtract_combination<T: Scalar>(backend: Backend, y: &mut [T], a: MatRef<'_, T>, x: &[T]) {
    assert_eq!((y.len(), x.len()), (a.rows(), a.cols()), "shapes must agree");
    backend.run(Combination { y, a, x });
}

/// `A −= x·wᵀ`, with no conjugate.
pub fn subtract_outer<T: Scalar>(backend: Backend, a: MatMut<'_, T>, x: &[T], w: &[T]) {
    assert_eq!((x.len(), w.len()), (a.rows(), a.cols()), "shapes must agree");
    backend.run(Outer { a, x, w });
}

/// `A ← (I − τ·v·vᴴ)·A`. Each column is updated while its dot product has left it in cache.
pub fn reflect<T: Scalar>(backend: Backend, a: MatMut<'_, T>, v: &[T], tau: T) {
    assert_eq!(v.len(), a.rows(), "shapes must agree");
    backend.run(Reflect { a, v, tau, backwards: false, see_top: |_, _| {} });
}

/// [`reflect`] inside another kernel. A caller that goes `backwards` every other time starts on the
/// columns that its last call has left in the first-level cache. If `v` starts with a one,
/// `see_top` is given each column's place and new first entry.
#[inline(always)]
pub(crate) fn reflect_with<T: Scalar, S: Isa>(
    simd: S,
    a: MatMut<'_, T>,
    v: &[T],
    tau: T,
    backwards: bool,
    see_top: impl FnMut(usize, T),
) {
    Reflect { a, v, tau, backwards, see_top }.with_simd(simd);
}

/// [`scale`] inside another kernel.
#[inline(always)]
pub(crate) fn scale_with<T: Scalar, S: Isa>(simd: S, x: &mut [T], factor: T) {
    let (factor, zero) = (T::splat(simd, factor), T::splat(simd, T::ZERO));
    for entries in x.chunks_mut(T::lanes::<S>()) {
        let scaled = T::fma(simd, T::load_padded(simd, entries), factor, zero);
        T::store_clipped(simd, entries, scaled);
    }
}

/// `x ← factor·x`.
pub fn scale<T: Scalar>(backend: Backend, x: &mut [T], factor: T) {
    backend.run(Scale { x, factor });
}

/// `yᵢ += wᵢ·xᵢ`.
#[doc(hidden)]
pub fn add_weighted<T: Scalar>(backend: Backend, y: &mut [T], w: &[T], x: &[T]) {
    assert_eq!((w.len(), x.len()), (y.len(), y.len()), "shapes must agree");
    backend.run(AddWeighted { y, w, x });
}

struct AddWeighted<'a, T> {
    y: &'a mut [T],
    w: &'a [T],
    x: &'a [T],
}

impl<T: Scalar> Kernel for AddWeighted<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let lanes = T::lanes::<S>();
        let whole = self.y.len() / lanes * lanes;
        let (ys, ws, xs) = (self.y.split_at_mut(whole), self.w.split_at(whole), self.x.split_at(whole));
        for ((y, w), x) in
            ys.0.chunks_exact_mut(lanes).zip(ws.0.chunks_exact(lanes)).zip(xs.0.chunks_exact(lanes))
        {
            T::store(simd, y, T::fma(simd, T::load(simd, w), T::load(simd, x), T::load(simd, y)));
        }
        for ((y, &w), &x) in ys.1.iter_mut().zip(ws.1).zip(xs.1) {
            *y += w * x;
        }
    }
}

struct Dots<'a, T> {
    x: &'a [T],
    a: MatRef<'a, T>,
    out: &'a mut [T],
}

impl<T: Scalar> Kernel for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        Operand::new(simd, self.x).dots(self.a, self.out);
    }
}

struct Outer<'a, T> {
    a: MatMut<'a, T>,
    x: &'a [T],
    w: &'a [T],
}

impl<T: Scalar> Kernel for Outer<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(mut self, simd: S) {
        let x = Operand::new(simd, self.x);
        for (j, &w) in self.w.iter().enumerate() {
            x.add_multiples(self.a.block_mut(.., j..=j), [-w]);
        }
    }
}

struct Reflect<'a, T, F> {
    a: MatMut<'a, T>,
    v: &'a [T],
    tau: T,
    backwards: bool,
    see_top: F,
}

impl<T: Scalar, F: FnMut(usize, T)> Kernel for Reflect<'_, T, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(mut self, simd: S) {
        let v = Operand::new(simd, self.v);
        let grouped = self.a.cols() / GROUP * GROUP;
        if grouped > 0 && (T::lanes::<S>()..=DOT_RUN * T::lanes::<S>()).contains(&self.v.len()) {
            v.reflect_overlapped(
                self.a.block_mut(.., ..grouped),
                self.tau,
                self.backwards,
                &mut self.see_top,
            );
        } else {
            for j in (0..grouped).step_by(GROUP) {
                let products: [T; GROUP] = v.dot_group(self.a.as_ref(), j);
                v.reflect(self.a.as_mut(), j, products, self.tau, &mut self.see_top);
            }
        }
        for j in grouped..self.a.cols() {
            let products: [T; 1] = v.dot_group(self.a.as_ref(), j);
            v.reflect(self.a.as_mut(), j, products, self.tau, &mut self.see_top);
        }
    }
}

/// A vector made ready to meet many columns.
struct Operand<'a, T: Scalar, S: Isa> {
    simd: S,
    x: &'a [T],
    /// The length of the ragged head.
    ragged: usize,
    /// The ragged head, followed by zeros.
    head: T::Vector<S>,
}

impl<'a, T: Scalar, S: Isa> Operand<'a, T, S> {
    #[inline(always)]
    fn new(simd: S, x: &'a [T]) -> Self {
        let ragged = x.len() % T::lanes::<S>();
        let head = if ragged == 0 { T::splat(simd, T::ZERO) } else { T::load_partial(simd, &x[..ragged]) };
        Self { simd, x, ragged, head }
    }

    /// The dot product with each column of `a`.
    #[inline(always)]
    fn dots(&self, a: MatRef<'_, T>, out: &mut [T]) {
        const WIDE: usize = 2 * GROUP;
        let (groups, rest) = out.as_chunks_mut::<WIDE>();
        for (group, out) in groups.iter_mut().enumerate() {
            *out = self.dot_group(a, group * WIDE);
        }
        for (offset, out) in rest.iter_mut().enumerate() {
            [*out] = self.dot_group(a, groups.len() * WIDE + offset);
        }
    }

    /// The dot products with the `N` columns from `first`.
    #[inline(always)]
    fn dot_group<const N: usize>(&self, a: MatRef<'_, T>, first: usize) -> [T; N] {
        let (simd, run, len) = (self.simd, DOT_RUN * T::lanes::<S>(), self.x.len());
        assert!(a.rows() == len && first + N <= a.cols());
        let zeros = [T::splat(simd, T::ZERO); N];
        let mut heads = zeros;
        if self.ragged > 0 {
            for (j, head) in heads.iter_mut().enumerate() {
                *head = T::conj_fma(simd, self.head, T::load_padded(simd, a.col(first + j)), *head);
            }
        }
        let mut done = len.min(self.ragged + run);
        // SAFETY: the assertion checked the shape, and whole vectors fill the rows after the head.
        let mut products = unsafe { self.dot_run(a, first, self.ragged..done, heads) };
        if done == len {
            return products;
        }
        let mut totals = products.map(CompensatedSum::new);
        while done < len {
            // SAFETY: as above.
            let sums = unsafe { self.dot_run(a, first, done..len.min(done + run), zeros) };
            for (total, sum) in totals.iter_mut().zip(sums) {
                total.add(sum);
            }
            done += run;
        }
        for (product, total) in products.iter_mut().zip(totals) {
            *product = total.get();
        }
        products
    }

    /// Adds the products in `rows` to `sums`, and sums each across its lanes.
    ///
    /// # Safety
    /// The rows must be whole vectors, and lie inside `x` and the `N` columns of `a` from `first`.
    #[inline(always)]
    unsafe fn dot_run<const N: usize>(
        &self,
        a: MatRef<'_, T>,
        first: usize,
        rows: Range<usize>,
        mut sums: [T::Vector<S>; N],
    ) -> [T; N] {
        let mut i = rows.start;
        while i < rows.end {
            // SAFETY: the caller promises these vectors.
            unsafe {
                let x = T::read::<S>(self.x.as_ptr().add(i));
                for (j, sum) in sums.iter_mut().enumerate() {
                    *sum = T::conj_fma(self.simd, x, T::read::<S>(a.address(i, first + j)), *sum);
                }
            }
            i += T::lanes::<S>();
        }
        sum_each(self.simd, sums)
    }

    /// Adds a multiple of the vector to each of the `N` columns of `a`.
    #[inline(always)]
    fn add_multiples<const N: usize>(&self, mut a: MatMut<'_, T>, multiples: [T; N]) {
        let (simd, lanes, len) = (self.simd, T::lanes::<S>(), self.x.len());
        assert!(a.rows() == len && a.cols() == N);
        let mut factors = [self.head; N];
        let mut heads = [self.head; N];
        for j in 0..N {
            factors[j] = T::splat(simd, multiples[j]);
            if self.ragged > 0 {
                // From the old entries, so that it agrees with the next vector where they overlap.
                heads[j] =
                    T::fma(simd, T::load_padded(simd, self.x), factors[j], T::load_padded(simd, a.col(j)));
            }
        }
        let mut i = self.ragged;
        while i < len {
            // SAFETY: as in `dot_group`, and `a` is an exclusive view.
            unsafe {
                let x = T::read::<S>(self.x.as_ptr().add(i));
                for (j, &factor) in factors.iter().enumerate() {
                    let place = a.address(i, j);
                    T::write::<S>(place, T::fma(simd, x, factor, T::read::<S>(place)));
                }
            }
            i += lanes;
        }
        if self.ragged > 0 {
            for (j, &head) in heads.iter().enumerate() {
                T::store_clipped(simd, a.col_mut(j), head);
            }
        }
    }

    /// Reflects the `N` columns from `first`, which have these dot `products` with the vector.
    #[inline(always)]
    fn reflect<const N: usize>(
        &self,
        a: MatMut<'_, T>,
        first: usize,
        products: [T; N],
        tau: T,
        see_top: &mut impl FnMut(usize, T),
    ) {
        let (group, mut multiples) = (a.into_block(.., first..first + N), products);
        for (j, multiple) in multiples.iter_mut().enumerate() {
            *multiple = -(tau * *multiple);
            if let Some(&top) = group.col(j).first() {
                see_top(first + j, top + *multiple);
            }
        }
        self.add_multiples(group, multiples);
    }

    /// The same bits for whole groups of columns of one run and at least one vector. Each group is
    /// updated in the loop that takes the next one's dot products, so that the stores of one
    /// overlap the cache misses of the other.
    #[inline(always)]
    fn reflect_overlapped(
        &self,
        mut a: MatMut<'_, T>,
        tau: T,
        backwards: bool,
        see_top: &mut impl FnMut(usize, T),
    ) {
        let (simd, lanes, len) = (self.simd, T::lanes::<S>(), self.x.len());
        assert!(a.rows() == len && len >= lanes && a.cols().is_multiple_of(GROUP));
        let (top, zero) = (T::load(simd, self.x), T::splat(simd, T::ZERO));
        let (mut first, last) = if backwards { (a.cols() - GROUP, 0) } else { (0, a.cols() - GROUP) };
        let mut products = self.dot_group::<GROUP>(a.as_ref(), first);
        while first != last {
            let next = if backwards { first - GROUP } else { first + GROUP };
            let (mut factors, mut heads, mut sums) = ([zero; GROUP], [zero; GROUP], [zero; GROUP]);
            // SAFETY: this group and the next lie inside `a`, which is exclusive. Each column has a
            // vector at its top, and whole vectors fill the rows from `ragged`.
            unsafe {
                for j in 0..GROUP {
                    let multiple = -(tau * products[j]);
                    see_top(first + j, a.address(0, first + j).read() + multiple);
                    factors[j] = T::splat(simd, multiple);
                    heads[j] = T::fma(simd, top, factors[j], T::read::<S>(a.address(0, first + j)));
                    sums[j] = T::conj_fma(simd, self.head, T::read::<S>(a.address(0, next + j)), zero);
                }
                let mut i = self.ragged;
                while i < len {
                    let x = T::read::<S>(self.x.as_ptr().add(i));
                    for j in 0..GROUP {
                        sums[j] = T::conj_fma(simd, x, T::read::<S>(a.address(i, next + j)), sums[j]);
                        let place = a.address(i, first + j);
                        T::write::<S>(place, T::fma(simd, x, factors[j], T::read::<S>(place)));
                    }
                    i += lanes;
                }
                for (j, &head) in heads.iter().enumerate() {
                    T::write::<S>(a.address(0, first + j), head);
                }
            }
            (first, products) = (next, sum_each(simd, sums));
        }
        self.reflect(a, last, products, tau, see_top);
    }
}

struct Combination<'a, T> {
    y: &'a mut [T],
    a: MatRef<'a, T>,
    x: &'a [T],
}

impl<T: Scalar> Kernel for Combination<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(mut self, simd: S) {
        let (lanes, len) = (T::lanes::<S>(), self.y.len());
        let ragged = len % lanes;
        let mut head = T::load_padded(simd, self.y);
        if ragged > 0 {
            for (column, &x) in self.a.columns().zip(self.x) {
                head = T::fma(simd, T::load_padded(simd, column), T::splat(simd, -x), head);
            }
        }
        let mut i = ragged;
        while i + GROUP * lanes <= len {
            self.rows::<S, GROUP>(simd, i);
            i += GROUP * lanes;
        }
        match (len - i) / lanes {
            0 => {}
            1 => self.rows::<S, 1>(simd, i),
            2 => self.rows::<S, 2>(simd, i),
            _ => self.rows::<S, 3>(simd, i),
        }
        if ragged > 0 {
            T::store_clipped(simd, self.y, head);
        }
    }
}

impl<T: Scalar> Combination<'_, T> {
    /// Handles `M` vectors of rows from `first`.
    #[inline(always)]
    fn rows<S: Isa, const M: usize>(&mut self, simd: S, first: usize) {
        let lanes = T::lanes::<S>();
        let y = &mut self.y[first..first + M * lanes];
        let mut sums = [T::splat(simd, T::ZERO); M];
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = T::load(simd, &y[i * lanes..]);
        }
        for (column, &x) in self.a.block(first..first + M * lanes, ..).columns().zip(self.x) {
            let factor = T::splat(simd, -x);
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = T::fma(simd, T::load(simd, &column[i * lanes..]), factor, *sum);
            }
        }
        for (i, &sum) in sums.iter().enumerate() {
            T::store(simd, &mut y[i * lanes..], sum);
        }
    }
}

struct Scale<'a, T> {
    x: &'a mut [T],
    factor: T,
}

impl<T: Scalar> Kernel for Scale<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        scale_with(simd, self.x, self.factor);
    }
}
