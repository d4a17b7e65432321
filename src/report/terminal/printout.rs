//! The text of a terminal report as it is built: its width, styles, lines and paragraphs.

use console::{Style, measure_text_width};

use crate::text::clip;

pub const WIDTH: usize = 80;
const LABEL_WIDTH: usize = 10;
const MOST_WARNINGS: usize = 8;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dim();
pub const ACCENT: Style = Style::new().cyan();
pub const GOOD: Style = Style::new().green();
pub const BAD: Style = Style::new().red();
pub const WARNING: Style = Style::new().yellow();

/// The lines of a report, as they are gathered.
pub struct Printout {
    pub text: String,
    colour: bool,
}

impl Printout {
    pub fn new(colour: bool) -> Printout {
        Printout { text: String::new(), colour }
    }

    pub fn paint(&self, style: &Style, text: &str) -> String {
        style.apply_to(text).force_styling(self.colour).to_string()
    }

    pub fn line(&mut self, line: &str) {
        self.text.push_str(line.trim_end());
        self.text.push('\n');
    }

    /// Leaves an empty line, except at the top.
    pub fn gap(&mut self) {
        if !self.text.is_empty() {
            self.line("");
        }
    }

    /// Prints `pieces` after `label` with `joint` between them, on as many lines as they need.
    pub fn flow<'a>(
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

    /// A labelled line of those `facts` that are not `None`. With none, nothing is printed.
    pub fn facts(&mut self, label: &str, facts: &[Option<String>]) {
        let label = self.paint(&FAINT, &format!("{label:LABEL_WIDTH$}"));
        self.flow(&label, facts.iter().flatten().map(String::as_str), " · ", &PLAIN);
    }

    pub fn paragraph(&mut self, style: &Style, text: &str) {
        self.flow("", text.split_terminator(' '), " ", style);
    }

    pub fn warnings(&mut self, warnings: &[String]) {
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
