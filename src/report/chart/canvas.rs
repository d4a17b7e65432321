//! The drawing surface: inks, text, shapes, and the SVG around them.

use std::fmt;

use console::measure_text_width;
use maud::{Markup, PreEscaped, Render, html};

/// At this width the type is about 7 points in one column of a paper.
pub const WIDTH: f64 = 440.0;
pub const FONT_SIZE: f64 = 12.0;

/// Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
pub const SERIES_COLOURS: [&str; 6] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// A ramp that darkens steadily, so that it also reads in grey.
pub const HEAT_COLOURS: [&str; 8] =
    ["#f6efb9", "#cfe6a9", "#96d3ae", "#58bbb9", "#2f9bbd", "#2474ae", "#274b96", "#1a2466"];

/// What something is drawn in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ink {
    Text,
    Muted,
    /// The grey of the many series that are drawn behind the few in colour.
    Crowd,
    Grid,
    Series(usize),
    Heat(usize),
}

impl Ink {
    pub fn class(self) -> String {
        match self {
            Ink::Text => "ink".to_owned(),
            Ink::Muted => "muted".to_owned(),
            Ink::Crowd => "crowd".to_owned(),
            Ink::Grid => "grid".to_owned(),
            Ink::Series(index) => format!("s{}", index % SERIES_COLOURS.len()),
            Ink::Heat(level) => format!("h{level}"),
        }
    }

    fn colour(self) -> &'static str {
        match self {
            Ink::Text => "#1b2129",
            Ink::Muted => "#59636e",
            Ink::Crowd => "#b4bcc6",
            Ink::Grid => "#e4e7eb",
            Ink::Series(index) => SERIES_COLOURS[index % SERIES_COLOURS.len()],
            Ink::Heat(level) => HEAT_COLOURS[level],
        }
    }
}

/// A coordinate, written to a tenth of a unit.
#[derive(Clone, Copy)]
pub struct Px(pub f64);

impl fmt::Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bounded = if self.0.is_nan() { 0.0 } else { self.0.clamp(-1e5, 1e5) };
        write!(f, "{}", (bounded * 10.0).round() / 10.0 + 0.0)
    }
}

impl Render for Px {
    fn render_to(&self, buffer: &mut String) {
        buffer.push_str(&self.to_string());
    }
}

/// Which part of a text is at its position.
#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// About how wide `text` will be. The reader's font is unknown, so this errs on the wide side.
pub fn text_width(text: &str) -> f64 {
    measure_text_width(text) as f64 * FONT_SIZE * 0.57
}

/// A line of text whose middle is at the height `y`.
pub fn text((x, y): (f64, f64), anchor: Anchor, text: &str) -> Markup {
    let anchor = match anchor {
        Anchor::Start => None,
        Anchor::Middle => Some("middle"),
        Anchor::End => Some("end"),
    };
    html! { text x=(Px(x)) y=(Px(y + 0.35 * FONT_SIZE)) text-anchor=[anchor] { (text) } }
}

/// A line of text that reads upwards, centred on its position.
pub fn upright_text((x, y): (f64, f64), words: &str) -> Markup {
    html! {
        g transform={ "translate(" (Px(x)) " " (Px(y)) ") rotate(-90)" } {
            (text((0.0, 0.0), Anchor::Middle, words))
        }
    }
}

/// The outline of a rectangle, as part of a path.
pub fn rectangle((x, y): (f64, f64), width: f64, height: f64) -> String {
    format!("M{} {}h{}v{}h{}z", Px(x), Px(y), Px(width), Px(height), Px(-width))
}

/// A straight line, as part of a path.
pub fn segment(from: (f64, f64), to: (f64, f64)) -> String {
    format!("M{} {}L{} {}", Px(from.0), Px(from.1), Px(to.0), Px(to.1))
}

/// An error bar between two points on one level or one upright, as part of a path.
pub fn error_bar(from: (f64, f64), to: (f64, f64)) -> String {
    // One that is shorter than its own line is thick would be only a smudge.
    if (to.0 - from.0).hypot(to.1 - from.1) < 1.0 {
        return String::new();
    }
    let (dx, dy) = if from.1 == to.1 { (0.0, 3.0) } else { (3.0, 0.0) };
    let cap = |(x, y): (f64, f64)| segment((x - dx, y - dy), (x + dx, y + dy));
    segment(from, to) + &cap(from) + &cap(to)
}

pub fn filled(path: &str) -> Markup {
    html! { path d=(path) {} }
}

pub fn stroked(path: &str, width: f64, dashed: bool) -> Markup {
    html! {
        path d=(path) fill="none" stroke="currentColor" stroke-width=(width)
            stroke-dasharray=[dashed.then_some("5 3.5")] {}
    }
}

/// A chart as it is being drawn, from the top down.
#[derive(Default)]
pub struct Canvas {
    shapes: String,
    /// How far down the drawing reaches so far.
    pub(super) height: f64,
}

impl Canvas {
    pub(super) fn draw(&mut self, ink: Ink, shapes: Markup) {
        self.draw_keyed(ink, None, shapes);
    }

    /// Draws the [`error_bar`]s of `path`, if there are any.
    pub(super) fn draw_error_bars(&mut self, ink: Ink, key: Option<usize>, path: &str) {
        if !path.is_empty() {
            self.draw_keyed(ink, key, stroked(path, 1.1, false));
        }
    }

    /// Draws `shapes`. On a page, pointing at them lights up everything that has the same `key`.
    pub(super) fn draw_keyed(&mut self, ink: Ink, key: Option<usize>, shapes: Markup) {
        let group = html! {
            g class=(ink.class()) color=(ink.colour()) fill="currentColor" data-key=[key] {
                (shapes)
            }
        };
        self.shapes.push_str(&group.0);
    }

    /// Draws what `paint` does, cut off above `top` and below `bottom`.
    pub(super) fn clipped(&mut self, top: f64, bottom: f64, paint: impl FnOnce(&mut Canvas)) {
        let mut inner = Canvas::default();
        paint(&mut inner);
        let (top, height) = (Px(top), Px(bottom - top));
        let window = html! {
            svg y=(top) width=(WIDTH) height=(height) viewBox={ "0 " (top) " " (WIDTH) " " (height) } {
                (PreEscaped(inner.shapes))
            }
        };
        self.shapes.push_str(&window.0);
    }

    /// The chart as an element of a page.
    pub fn inline(&self, title: &str) -> Markup {
        html! {
            svg.chart role="img" aria-label=(title) viewBox={ "0 0 " (WIDTH) " " (Px(self.height)) }
                font-size=(FONT_SIZE) stroke-linejoin="round" { (PreEscaped(&self.shapes)) }
        }
    }

    /// The chart as a file. Its title is not drawn, since a paper sets its own caption.
    pub fn standalone(&self, title: &str, description: &str) -> String {
        const MARGIN: f64 = 6.0;
        let (width, height) = (Px(WIDTH + 2.0 * MARGIN), Px(self.height + 2.0 * MARGIN));
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
                viewBox={ (-MARGIN) " " (-MARGIN) " " (width) " " (height) }
                font-family="Helvetica, Arial, sans-serif"
                font-size=(FONT_SIZE) stroke-linejoin="round" {
                title { (title) }
                desc { (description) }
                rect x=(-MARGIN) y=(-MARGIN) width=(width) height=(height) fill="#fff" {}
                (PreEscaped(&self.shapes))
            }
        };
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", svg.0)
    }
}
