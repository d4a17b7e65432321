//! The parts that all pages are made of.

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};

use crate::report::chart::Canvas;
use crate::report::settings::{Setting, UNSET};
use crate::report::{differences, summary};
use crate::results::Report;
use crate::text::clip;

const MOST_WARNINGS: usize = 20;
/// Keeps a page off the network, whatever users' text has got into it.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// A chart with its title and caption.
pub struct Panel {
    /// What its file is named after.
    pub name: String,
    pub title: String,
    pub caption: String,
    /// The drawing, or a sentence on why there is nothing to draw.
    pub chart: Result<Canvas, &'static str>,
}

impl Panel {
    pub fn new(title: &str, caption: &str, chart: Result<Canvas, &'static str>) -> Panel {
        Panel {
            name: title.to_owned(),
            title: title.to_owned(),
            caption: caption.to_owned(),
            chart,
        }
    }

    pub fn named(self, name: &str) -> Panel {
        Panel { name: name.to_owned(), ..self }
    }
}

impl Render for Panel {
    fn render(&self) -> Markup {
        html! {
            figure {
                figcaption {
                    h3 { (self.title) }
                    p { (self.chart.as_ref().map_or_else(|&why| why, |_| &self.caption)) }
                }
                @if let Ok(chart) = &self.chart { (chart.inline(&self.title)) }
            }
        }
    }
}

/// One topic of a page. With neither panels nor details, only its answer is shown.
#[derive(Default)]
pub struct Section {
    pub heading: &'static str,
    /// A sentence for the top of a run's page.
    pub answer: Option<String>,
    /// `--plots` saves each of these as a file.
    pub panels: Vec<Panel>,
    /// Tables or text, below the panels.
    pub details: Markup,
}

impl Section {
    pub fn new(heading: &'static str, panels: impl Into<Vec<Panel>>) -> Section {
        Section { heading, panels: panels.into(), ..Section::default() }
    }
}

impl Render for Section {
    fn render(&self) -> Markup {
        html! {
            @if !self.panels.is_empty() || !self.details.0.is_empty() {
                section {
                    h2 { (self.heading) }
                    @if !self.panels.is_empty() { (side_by_side(&self.panels)) }
                    (self.details)
                }
            }
        }
    }
}

/// Panels in two columns, where there is room.
pub fn side_by_side(panels: &[Panel]) -> Markup {
    html! { .panels { @for panel in panels { (panel) } } }
}

/// One headline figure.
pub fn tile(name: &str, value: &str, note: Markup) -> Markup {
    html! { div { dt { (name) } dd.value { (value) } dd.note { (note) } } }
}

/// What the top of a page says.
pub struct Opening<'a> {
    /// What kind of page it is.
    pub kind: &'a str,
    pub title: &'a str,
    pub subtitle: &'a str,
    pub answer: &'a str,
}

/// A whole page about `reports`: the answer, `tiles`, any warnings, `body`, and the settings.
pub fn document(opening: &Opening, reports: &[Report], tiles: &[Markup], body: Markup) -> Markup {
    let warnings = summary::warnings(reports);
    let title = clip(opening.title, 160);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(CONTENT_SECURITY_POLICY);
                link rel="icon" href="data:,";
                title { (title) " · nandbed" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header {
                    p.kind { b { "nandbed" } " " (opening.kind) }
                    h1 { (title) }
                    p.subtitle { (opening.subtitle) }
                    p.answer { (opening.answer) }
                }
                main {
                    @if !tiles.is_empty() { dl.tiles { @for tile in tiles { (tile) } } }
                    @for warning in warnings.iter().take(MOST_WARNINGS) {
                        p.warning { b { "Warning: " } (with_code(warning)) }
                    }
                    @if warnings.len() > MOST_WARNINGS {
                        p.warning {
                            "The JSON has " (warnings.len() - MOST_WARNINGS) " more warnings."
                        }
                    }
                    (body)
                    (common_settings(reports))
                }
                footer {
                    "Flash time is virtual: it is the sum of the flash operations' times, and a buffer hit costs nothing."
                }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    }
}

/// A sentence with what it has between backticks set as code.
pub fn with_code(sentence: &str) -> Markup {
    html! {
        @for (index, part) in sentence.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (with_whole_flags(part)) }
        }
    }
}

/// `text`, in which no line breaks between a flag's dashes and its name.
fn with_whole_flags(text: &str) -> Markup {
    html! {
        @for word in text.split_inclusive(' ') {
            @if word.starts_with("--") {
                span.flag { (word.trim_end()) } @if word.ends_with(' ') { " " }
            } @else { (word) }
        }
    }
}

fn common_settings(reports: &[Report]) -> Markup {
    let mut settings: Vec<Setting> = differences::common(reports);
    settings.retain(|setting| setting.value != UNSET || setting.name == "ftl");
    html! {
        section.whole {
            h2 { @if reports.len() == 1 { "Settings" } @else { "Settings that all runs share" } }
            dl.settings {
                @for setting in &settings {
                    div { dt { (setting.name) } dd { (clip(&setting.value, 300)) } }
                }
            }
        }
    }
}

/// `name` with its first letter in upper case, for a heading.
pub fn capitalised(name: &str) -> String {
    let mut letters = name.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
