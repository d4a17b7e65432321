//! A progress bar, shown only on a terminal and only for work that takes a while.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const STEPS: u64 = 10_000;
/// Work that is over by then shows nothing.
const PATIENCE: Duration = Duration::from_millis(400);

/// Disappears when it is dropped.
pub struct Progress(ProgressBar);

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

impl Progress {
    pub fn new(doing: &str) -> Progress {
        let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr());
        Progress(
            bar.with_style(style("{msg} {bar:30} {percent:>3}%  {elapsed}, about {eta} left"))
                .with_message(doing.to_owned()),
        )
    }

    /// Shows that `share` of the work is done, or only that it goes on.
    pub fn show(&self, share: Option<f64>) {
        if self.0.is_hidden() || self.0.elapsed() < PATIENCE {
            return;
        }
        if share.is_none() && self.0.length().is_some() {
            self.0.set_style(style("{msg} {spinner} {elapsed}"));
            self.0.unset_length();
        }
        self.0.set_position((share.unwrap_or(0.0) * STEPS as f64) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
