//! Telling the caller how far a call has come, and letting it cancel.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// How far a factorization has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The columns factored so far. In a [batch](crate::Batch), this and the next count matrices.
    pub factored: usize,
    /// The columns to factor, unless a tolerance is met sooner.
    pub total: usize,
    /// The share of the flops that is done, from 0 to 1. Early columns cost more than late ones.
    pub fraction: f64,
}

/// The caller's function.
#[derive(Clone)]
pub(crate) struct Callback {
    function: Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>,
    may_cancel: bool,
}

impl Callback {
    pub(crate) fn watching(function: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let go_on = move |progress: Progress| {
            function(progress);
            ControlFlow::Continue(())
        };
        Self { function: Arc::new(go_on), may_cancel: false }
    }

    pub(crate) fn cancelling(function: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), may_cancel: true }
    }

    pub(crate) fn may_cancel(&self) -> bool {
        self.may_cancel
    }

    pub(crate) fn call(&self, progress: Progress) -> ControlFlow<()> {
        (self.function)(progress)
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}
