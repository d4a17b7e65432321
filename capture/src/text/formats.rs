//! The list of text formats. A new format is a [`Parser`] and one entry here.

use super::Parser;
use super::blkparse::Blkparse;
use super::csv::Csv;
use super::fields::Separator;
use super::fio::Fio;
use super::lackey::Lackey;
use super::lines::Head;
use super::pages::{Lirs, Pages};
use super::tables::{Alibaba, Arc, DiskSim, FlashDbSim, Msr, Spc, Tencent, table};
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
    format(CSV, Separator::COMMA, |head| Ok(Box::new(Csv::new(head)?))),
    format("msr", Separator::COMMA, |head| Ok(table(head, Msr::default()))),
    format("spc", Separator::COMMA, |head| Ok(table(head, Spc))),
    format("disksim", Separator::SPACE, |head| Ok(table(head, DiskSim::new(head)))),
    format("blkparse", Separator::SPACE, |head| Ok(Box::new(Blkparse::new(head)))),
    format("fio-iolog", Separator::SPACE, |head| Ok(Box::new(Fio::new(head)))),
    format("arc", Separator::SPACE, |head| Ok(table(head, Arc))),
    Format {
        page_size: Some(4096),
        ..format("flash-dbsim", Separator::SPACE, |head| Ok(table(head, FlashDbSim)))
    },
    format("alibaba", Separator::COMMA, |head| Ok(table(head, Alibaba))),
    format("tencent", Separator::COMMA, |head| Ok(table(head, Tencent))),
    format("lackey", Separator::SPACE, |_| Ok(Box::new(Lackey))),
];

pub(crate) fn format_names() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().map(|format| format.name)
}

pub(super) fn named(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.name == name)
}
