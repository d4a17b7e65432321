//! The list of text formats. A new format is a [`Parser`] and one entry here.

use super::Parser;
use super::fields::Separator;
use super::lines::Head;
use super::pages::{Lirs, Pages};
use crate::Error;

pub(crate) const CSV: &str = "csv";

type NewParser = fn(&Head) -> Result<Box<dyn Parser>, Error>;

pub(super) struct Format {
    pub name: &'static str,
    /// The separator that its authors use, which settles a tie in detection.
    pub separator: Separator,
    /// The size of its pages, if it counts in pages of a fixed size.
    pub page_size: Option<u32>,
    pub parser: NewParser,
}

const fn format(name: &'static str, separator: Separator, parser: NewParser) -> Format {
    Format { name, separator, page_size: None, parser }
}

pub(super) const FORMATS: &[Format] = &[
    format("pages", Separator::SPACE, |head| Ok(Box::new(Pages(head.separator)))),
    format("lirs", Separator::SPACE, |_| Ok(Box::new(Lirs))),
];

pub(crate) fn format_names() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().map(|format| format.name)
}

pub(super) fn named(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.name == name)
}
