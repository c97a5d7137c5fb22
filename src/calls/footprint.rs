//! The memory that a call will need, for our commands to refuse what cannot fit.

use rqrcp_kernels::Scalar;

use crate::compiled::routines;
use crate::plan::{Kind, Plan};
use crate::processes::Processes;
use crate::{Call, Error, Method, Options};

impl Options {
    /// The most bytes that a `call` holds at once beside its matrix, which has this `shape` and may be sparse.
    /// With a limit on the error, the factors may grow beyond that.
    #[doc(hidden)]
    pub fn footprint<T: Scalar>(
        &self,
        call: Call,
        shape: (usize, usize),
        is_sparse: bool,
    ) -> Result<u128, Error> {
        self.footprint_among::<T>(Processes::ALONE, call, shape, is_sparse)
    }

    pub(super) fn footprint_among<T: Scalar>(
        &self,
        processes: Processes<'_>,
        call: Call,
        (rows, cols): (usize, usize),
        is_sparse: bool,
    ) -> Result<u128, Error> {
        let options = match call {
            Call::Tuxv => self.for_bases(),
            #[cfg(feature = "svd")]
            Call::Svd => self.for_bases(),
            Call::LeastSquares(_) => self.clone().keep(0),
            _ if is_sparse && self.method == Method::Auto => self.clone().method(Method::Trqrcp),
            _ => self.clone(),
        };
        let (routines, kind) = (routines::<T>(), if is_sparse { Kind::Sparse } else { Kind::Dense });
        let plan = (routines.plan_among)(processes, &options, rows, cols)?;
        Ok((routines.footprint)(processes, &Plan { kind, ..plan }, self, call))
    }
}
