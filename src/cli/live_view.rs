//! Draws a live device's figures on standard error, in place.
//!
//! Between updates the cursor rests on an empty line *above* the view. So a log line, a key's echo
//! or a resized window moves the view down intact, and clearing from the cursor always removes it.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use console::{Term, truncate_str};

use crate::live::Ticker;
use crate::report::terminal::Dashboard;
use crate::results::Snapshot;

const REDRAW: Duration = Duration::from_millis(250);
const CLEAR_REST_OF_LINE: &str = "\x1b[K";
const CLEAR_REST_OF_SCREEN: &str = "\x1b[J";

/// The view of one device. Dropping it takes it off the screen.
pub struct LiveView {
    title: String,
    started: Instant,
    redraw: Ticker,
    dashboard: Dashboard,
}

impl LiveView {
    /// `None` unless standard error is a terminal that can move its cursor.
    pub fn new(title: &str) -> Option<LiveView> {
        let capable = std::env::var_os("TERM").is_some_and(|kind| kind != "dumb");
        (capable && Term::stderr().is_term()).then(|| LiveView {
            title: title.to_owned(),
            started: Instant::now(),
            redraw: Ticker::new(Some(REDRAW)),
            dashboard: Dashboard::default(),
        })
    }

    /// Shows the device as it is now, if it is time to redraw.
    pub fn update(&mut self, snapshot: impl FnOnce() -> Snapshot) {
        if !self.redraw.is_due() {
            return;
        }
        let snapshot = &snapshot();
        let colour = console::colors_enabled_stderr();
        let text = self.dashboard.show(&self.title, self.started.elapsed(), snapshot, colour);
        let (height, width) = Term::stderr().size();
        // A line that wrapped, or scrolled off the top, could not be drawn over.
        let lines: Vec<_> = (text.lines().take(usize::from(height).saturating_sub(1)))
            .map(|line| truncate_str(line, usize::from(width).saturating_sub(1), ""))
            .collect();
        if lines.is_empty() {
            return;
        }
        let view = lines.join(&format!("{CLEAR_REST_OF_LINE}\r\n"));
        draw(&format!(
            "\r{CLEAR_REST_OF_LINE}\r\n{view}{CLEAR_REST_OF_SCREEN}\r\x1b[{}A",
            lines.len()
        ));
    }
}

impl Drop for LiveView {
    fn drop(&mut self) {
        draw(&format!("\r{CLEAR_REST_OF_SCREEN}"));
    }
}

/// Writes to the terminal, unless this is a background job, which would draw over the prompt.
fn draw(text: &str) {
    let foreground = rustix::termios::tcgetpgrp(io::stderr());
    if foreground.is_ok_and(|group| group != rustix::process::getpgrp()) {
        return;
    }
    // A terminal that has gone away must not stop the device.
    let _ = io::stderr().write_all(text.as_bytes());
}
