//! One call on each of many matrices.

use std::sync::{Mutex, PoisonError};

use rqrcp_kernels::Scalar;

use crate::batch::{Size, run};
use crate::{Error, Id, Input, Options, Qr, Solution};

impl Options {
    /// Makes these options' calls on many matrices at once.
    pub fn batch(&self) -> Batch<'_> {
        Batch(self)
    }
}

/// Calls that take many matrices of any sizes, and give each to one worker, the largest first.
///
/// Each result has the bits that a single call would give. A matrix that is larger than one worker's share of the
/// whole gets the whole team. If any call fails, the error is an [`Error::InBatch`] for the first that does.
///
/// ```
/// use rqrcp::{Mat, Options};
///
/// let blocks: Vec<Mat<f64>> = (10..50).map(|n| Mat::from_fn(n, 30, |i, j| 1.0 / (60 + i - j) as f64)).collect();
/// let ids = Options::new().tolerance(1e-6).batch().id(&blocks)?;
/// assert!(ids.len() == 40 && ids.iter().all(|id| id.columns.len() <= 7));
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Batch<'o>(&'o Options);

impl Batch<'_> {
    /// [`Options::qr`] of each.
    pub fn qr<'a, T: Scalar>(
        self,
        matrices: impl IntoIterator<Item: Into<Input<'a, T>>>,
    ) -> Result<Vec<Qr<'static, T>>, Error> {
        self.map(matrices.into_iter().map(|a| (a.into(), ())), |options, a, ()| options.qr(a))
    }

    /// [`Options::id`] of each.
    pub fn id<'a, T: Scalar>(
        self,
        matrices: impl IntoIterator<Item: Into<Input<'a, T>>>,
    ) -> Result<Vec<Id<T>>, Error> {
        self.map(matrices.into_iter().map(|a| (a.into(), ())), |options, a, ()| options.id(a))
    }

    /// [`Options::svd`] of each.
    #[cfg(feature = "svd")]
    pub fn svd<'a, T: Scalar>(
        self,
        matrices: impl IntoIterator<Item: Into<Input<'a, T>>>,
    ) -> Result<Vec<crate::Svd<T>>, Error> {
        self.map(matrices.into_iter().map(|a| (a.into(), ())), |options, a, ()| options.svd(a))
    }

    /// The shortest least-squares solution for each pair of `A` and `b`.
    pub fn lstsq<'a, 'b, T: Scalar>(
        self,
        problems: impl IntoIterator<Item = (impl Into<Input<'a, T>>, impl Into<Input<'b, T>>)>,
    ) -> Result<Vec<Solution<T>>, Error> {
        self.map(problems.into_iter().map(|(a, b)| (a.into(), b.into())), |options, a, b| {
            options.least_squares(a)?.solve(b)
        })
    }

    /// Any `call` on each matrix and whatever goes with it.
    ///
    /// Whatever `call` asks of this library runs on the worker that has the matrix, whichever team it names, unless
    /// the matrix is one that gets the whole team. If the batch is cancelled, so are the calls under way that use the
    /// options that `call` is given.
    pub fn map<'a, T: Scalar, Rest: Send, V: Send>(
        self,
        items: impl IntoIterator<Item = (Input<'a, T>, Rest)>,
        call: impl Fn(&Options, Input<'a, T>, Rest) -> Result<V, Error> + Sync,
    ) -> Result<Vec<V>, Error> {
        let (sizes, items): (Vec<Size>, Vec<_>) =
            items.into_iter().map(|item| (Size::of(&item.0), Mutex::new((Some(item), None)))).unzip();
        run(self.0, &sizes, &|options, place| {
            let (item, result) = &mut *items[place].lock().unwrap_or_else(PoisonError::into_inner);
            *result = item.take().map(|(a, rest)| call(options, a, rest)).transpose()?;
            Ok(())
        })?;
        Ok(items
            .into_iter()
            .filter_map(|item| item.into_inner().unwrap_or_else(PoisonError::into_inner).1)
            .collect())
    }
}
