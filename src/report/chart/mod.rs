//! Charts in plain SVG. This layer knows of axes and marks, and nothing of flash.
//!
//! One drawing serves both a page and a file. Its colours are attributes, which any SVG reader
//! honours. Each also has a class, so that a page's style sheet can replace it in the dark theme.

mod axis;
mod bars;
mod canvas;
mod grid;
mod histogram;
mod lines;
mod plot;
mod scatter;
mod stacked;
mod strips;

pub use axis::Axis;
pub use bars::{Bar, bars};
pub use canvas::{Canvas, Ink, SERIES_COLOURS};
pub use grid::{GridLabels, heat_grid};
pub use histogram::{Histogram, columns, histograms};
pub use lines::lines;
pub use plot::{Series, Stroke};
pub use scatter::scatter;
pub use stacked::stacked;
pub use strips::strips;
