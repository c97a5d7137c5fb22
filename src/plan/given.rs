//! Checking the parts that the caller has given: an `Ω`, a pivot rule or a sketch.

use rqrcp_kernels::{Mat, Scalar, c64};

use super::Plan;
use crate::error::refuse;
use crate::method::Renewal;
use crate::processes::Processes;
use crate::steps::entrywise::is_finite;
use crate::{Departures, Error};

impl Plan {
    /// Checks a given `Ω`, and makes the block size and the padding add up to its height.
    pub(super) fn with_omega<T: Scalar>(
        mut self,
        processes: Processes<'_>,
        omega: &Mat<c64>,
        padding: Option<usize>,
    ) -> Result<Self, Error> {
        if self.method.renewal().is_none() {
            return Err(Error::UnsuitableMethod { method: self.method, need: "use a given omega" });
        }
        let (height, entries) = (omega.rows(), omega.as_slice());
        let is_single = self.method.renewal() == Some(Renewal::Never);
        let unpadded = height.saturating_sub(self.padding).max(1);
        let pivots = if is_single { self.rank } else { *self.given_block.get_or_insert(unpadded) };
        let is_wrong_height =
            height.checked_sub(pivots).is_none_or(|rest| padding.is_some_and(|padding| padding != rest));
        refuse(&[
            (omega.cols() != self.rows, "omega", "a matrix with a column for each row of A"),
            (is_wrong_height, "omega", "a matrix with block + padding rows, or rank + padding for ssrqrcp"),
            (!is_finite(entries), "omega", "free of NaN and infinity"),
            (!T::IS_COMPLEX && entries.iter().any(|entry| entry.im != 0.0), "omega", "real, since A is"),
        ])?;
        let plan = self.with_blocks::<T>(processes);
        let padding = height - if is_single { plan.rank } else { plan.widths.narrow };
        Ok(Self { padding, ..plan })
    }

    /// Refuses a rule or a sketch that the call could not use.
    pub(super) fn check_own_parts<T: Scalar>(&self, processes: Processes<'_>) -> Result<(), Error> {
        let (given, method) = (&self.given, self.method);
        if !given.has_code() {
            return Ok(());
        }
        // Only these methods judge their pivots, and so stay right whatever the parts do.
        if !matches!(method.renewal(), Some(Renewal::Update | Renewal::Redraw)) {
            return Err(Error::UnsuitableMethod { method, need: "use a given pivot rule or sketch" });
        }
        let (name, same_type) = (given.name(), "for the scalar type of A");
        refuse(&[
            (given.rule.is_some() && given.rule::<T>().is_none(), "pivot_rule", same_type),
            (given.sketch.is_some() && given.sketch::<T>().is_none(), "sketch", same_type),
            (given.sketch.is_some() && given.omega.is_some(), "sketch", "unset if omega is given"),
            (self.departures != Departures::All, name, "unset for a method that runs as published"),
            (!processes.is_alone(), name, "unset on several processes"),
        ])
    }
}
