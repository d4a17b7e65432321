//! Reports for a terminal of 80 columns.

mod live;
mod run;
mod sweep;
mod table;

use console::{Style, measure_text_width};

pub use live::Dashboard;
pub use run::run;
pub use sweep::sweep;

use super::summary;
use crate::results::Report;
use crate::text::clip;

const WIDTH: usize = 80;
const MOST_WARNINGS: usize = 8;

const PLAIN: Style = Style::new();
const STRONG: Style = Style::new().bold();
const FAINT: Style = Style::new().dim();
const ACCENT: Style = Style::new().cyan();
const GOOD: Style = Style::new().green();
const BAD: Style = Style::new().red();
const WARNING: Style = Style::new().yellow();

/// The lines of a report, as they are gathered.
struct Screen {
    text: String,
    colour: bool,
}

impl Screen {
    fn new(colour: bool) -> Screen {
        Screen { text: String::new(), colour }
    }

    fn paint(&self, style: &Style, text: &str) -> String {
        style.apply_to(text).force_styling(self.colour).to_string()
    }

    fn line(&mut self, line: &str) {
        self.text.push_str(line.trim_end());
        self.text.push('\n');
    }

    /// Leaves an empty line, except at the top.
    fn gap(&mut self) {
        if !self.text.is_empty() {
            self.line("");
        }
    }

    /// Prints `pieces` after `label` with `joint` between them, on as many lines as they need.
    fn flow<'a>(
        &mut self,
        label: &str,
        pieces: impl IntoIterator<Item = &'a str>,
        joint: &str,
        style: &Style,
    ) {
        let indent = measure_text_width(label);
        let mut lines: Vec<String> = Vec::new();
        for piece in pieces {
            let width = measure_text_width(joint) + measure_text_width(piece);
            match lines.last_mut() {
                Some(line) if indent + measure_text_width(line) + width <= WIDTH => {
                    line.extend([joint, piece])
                }
                _ if indent + measure_text_width(piece) > WIDTH => {
                    lines.push(clip(piece, WIDTH - indent))
                }
                _ => lines.push(piece.to_owned()),
            }
        }
        let mut margin = label.to_owned();
        for line in lines {
            self.line(&format!("{margin}{}", self.paint(style, &line)));
            margin = " ".repeat(indent);
        }
    }

    fn paragraph(&mut self, style: &Style, text: &str) {
        self.flow("", text.split_terminator(' '), " ", style);
    }

    fn warnings(&mut self, reports: &[Report]) {
        let warnings = summary::warnings(reports);
        if !warnings.is_empty() {
            self.gap();
        }
        let label = self.paint(&WARNING, "warning: ");
        for warning in warnings.iter().take(MOST_WARNINGS) {
            self.flow(&label, warning.split(' '), " ", &PLAIN);
        }
        if warnings.len() > MOST_WARNINGS {
            self.line(&format!("{label}--json has {} more.", warnings.len() - MOST_WARNINGS));
        }
    }
}

/// A bar for each share of the full height. Anything above nothing is visible.
pub fn sparkline(shares: impl IntoIterator<Item = f64>) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    shares.into_iter().map(|share| BARS[((share * 8.0).ceil() as usize).min(8)]).collect()
}

/// A bar that fills `share` of `width` columns, padded to that width.
pub fn bar(share: f64, width: usize) -> String {
    const ENDS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (share.clamp(0.0, 1.0) * 8.0 * width as f64).ceil() as usize;
    format!("{:width$}", "█".repeat(eighths / 8) + ENDS[eighths % 8])
}
