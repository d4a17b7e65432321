//! A progress bar, shown only on a terminal and only for work that takes a while.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressDrawTarget, ProgressStyle};

use crate::progress::{Progress, Stage};

const STEPS: u64 = 10_000;
/// Work that is over by then shows nothing.
const PATIENCE: Duration = Duration::from_millis(400);

/// Disappears when it is dropped.
pub struct ProgressBar {
    bar: indicatif::ProgressBar,
    doing: String,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

impl ProgressBar {
    pub fn new(doing: &str) -> ProgressBar {
        let bar =
            indicatif::ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr());
        bar.set_style(style("{msg} {bar:30} {percent:>3}%  {elapsed}, about {eta} left"));
        ProgressBar { bar: bar.with_message(doing.to_owned()), doing: doing.to_owned() }
    }

    /// Follows the library's work, as a [`Monitor`](crate::progress::Monitor) that never cancels.
    pub fn watch(&self, progress: Progress) -> ControlFlow<()> {
        let doing = match progress.stage {
            Stage::Ageing => "Ageing the device",
            Stage::Replaying | Stage::Cutting | Stage::Importing => &self.doing,
        };
        if !self.bar.is_hidden() && self.bar.message() != doing {
            self.bar.set_message(doing.to_owned());
            self.bar.reset_eta();
        }
        self.show(progress.share);
        ControlFlow::Continue(())
    }

    /// Shows that `share` of the work is done, or only that it goes on.
    pub fn show(&self, share: Option<f64>) {
        if self.bar.is_hidden() || self.bar.elapsed() < PATIENCE {
            return;
        }
        if share.is_none() && self.bar.length().is_some() {
            self.bar.set_style(style("{msg} {spinner} {elapsed}"));
            self.bar.unset_length();
        }
        self.bar.set_position((share.unwrap_or(0.0) * STEPS as f64) as u64);
    }
}

impl Drop for ProgressBar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
