//! A progress bar for long runs.

use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rqrcp::{Options, Progress};

/// A run that is over by then shows no bar.
const DELAY: Duration = Duration::from_millis(400);

const STEPS: u64 = 1000;

/// Makes calls with these options draw a bar, if standard error is a terminal. The bar is cleared
/// when the options are dropped.
pub fn with_bar(options: Options) -> Options {
    if !std::io::stderr().is_terminal() {
        return options;
    }
    let (start, bar) = (Instant::now(), OnceLock::new());
    options.progress(move |progress: Progress| {
        if start.elapsed() > DELAY {
            let bar = bar.get_or_init(|| {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")
                    .expect("the template is valid");
                ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
            });
            bar.set_message(format!("column {} of {}", progress.factored, progress.total));
            bar.set_position((progress.fraction * STEPS as f64) as u64);
        }
    })
}
