//! Telling the caller how far a call has come, and learning whether it is to go on.

use crate::progress::Callback;
use crate::schedule::Lease;
use crate::{Error, Progress};

#[derive(Clone)]
pub(crate) struct Monitor<'a> {
    /// The progress callback, if it may cancel the call.
    cancel: Option<&'a Callback>,
    /// What the callback was last told.
    progress: Progress,
    /// The first error of a step that could not return it.
    failure: Option<Error>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(cancel: Option<&'a Callback>) -> Self {
        Self { cancel, progress: Progress { factored: 0, total: 0, fraction: 0.0 }, failure: None }
    }

    /// Goes on from the `progress` of an earlier call.
    pub(crate) fn resume_from(&mut self, progress: Progress) {
        self.progress = progress;
    }

    /// Gives `callback`, if there is one, the news of this `progress`. If it cancels, the next
    /// [`check`](Self::check) fails.
    pub(crate) fn report(&mut self, threads: &mut Lease, callback: Option<&Callback>, progress: Progress) {
        let Some(callback) = callback.filter(|_| self.failure.is_none()) else { return };
        self.progress = progress;
        if threads.unpinned(|| callback.call(progress)).is_break() {
            self.fail(Error::Cancelled);
        }
    }

    /// Lets the caller cancel at a point where there is no news.
    pub(crate) fn offer_to_cancel(&mut self, threads: &mut Lease) {
        self.report(threads, self.cancel, self.progress);
    }

    /// Keeps the error of a step that cannot return it, for [`check`](Self::check).
    pub(crate) fn fail(&mut self, error: Error) {
        self.failure.get_or_insert(error);
    }

    /// The first such error. Whatever was computed after it must not be used.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)
    }
}
