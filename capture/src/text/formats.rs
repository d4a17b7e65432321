//! The list of text formats. A new format is a [`Parser`] and one entry here.

use super::csv::Csv;
use super::fields::Separator;
use super::fio::Fio;
use super::lackey::Lackey;
use super::lines::Head;
use super::lookalikes::{Sample, alibaba, arc, disksim, msr, page_numbers, spc, tencent};
use super::pages::{Lirs, Pages};
use super::parser::Parser;
use super::tables::{Alibaba, Arc, DiskSim, FlashDbSim, Msr, Spc, Tencent, table};
use super::tracers::{Biosnoop, Blkparse, Ftrace, Printer};
use crate::{Error, Provenance};

pub(crate) const CSV: &str = "csv";

type NewParser = fn(&Head) -> Result<Box<dyn Parser>, Error>;

/// Why a file that parses as a format may yet be something else.
type Doubt = fn(&Sample) -> Option<&'static str>;

pub(super) struct Format {
    pub name: &'static str,
    /// The separator that its authors use, which settles a tie in detection.
    pub separator: Separator,
    /// The size of its pages, if it counts in pages of a fixed size.
    pub page_size: Option<u32>,
    pub provenance: Provenance,
    pub parser: NewParser,
    pub doubt: Doubt,
    /// Whether its lines are nothing but numbers. That is weak evidence, so a doubt stops its
    /// detection. For other formats, and under `--format`, a doubt is a warning.
    pub is_only_numbers: bool,
}

const fn spaced(name: &'static str, parser: NewParser) -> Format {
    let separator = Separator::SPACE;
    let provenance = Provenance { has_passed_cache: false, names_processes: false };
    Format {
        name,
        separator,
        page_size: None,
        provenance,
        parser,
        doubt: |_| None,
        is_only_numbers: false,
    }
}

const fn with_commas(name: &'static str, parser: NewParser) -> Format {
    Format { separator: Separator::COMMA, ..spaced(name, parser) }
}

impl Format {
    const fn of_block_requests(mut self) -> Format {
        self.provenance.has_passed_cache = true;
        self
    }

    /// For the output of the kernel's block tracers.
    const fn with_processes(mut self) -> Format {
        self.provenance.names_processes = true;
        self.of_block_requests()
    }

    const fn doubted_by(self, doubt: Doubt) -> Format {
        Format { doubt, ..self }
    }

    const fn only_numbers(self, doubt: Doubt) -> Format {
        Format { doubt, is_only_numbers: true, ..self }
    }
}

pub(super) const FORMATS: &[Format] = &[
    spaced("pages", |head| Ok(Box::new(Pages(head.separator)))).doubted_by(page_numbers),
    spaced("lirs", |_| Ok(Box::new(Lirs))).only_numbers(page_numbers),
    with_commas(CSV, |head| Ok(Box::new(Csv::new(head)?))).of_block_requests(),
    with_commas("msr", |head| Ok(table(head, Msr::default()))).of_block_requests().doubted_by(msr),
    with_commas("spc", |head| Ok(table(head, Spc))).of_block_requests().doubted_by(spc),
    spaced("disksim", |head| Ok(table(head, DiskSim::new(head))))
        .of_block_requests()
        .only_numbers(disksim),
    spaced("blkparse", |head| Ok(Box::new(Blkparse::new(head)))).with_processes(),
    spaced("ftrace", |head| Ok(Box::new(Ftrace::new(head, Printer::Ftrace)))).with_processes(),
    spaced("perf-script", |head| Ok(Box::new(Ftrace::new(head, Printer::Perf)))).with_processes(),
    spaced("biosnoop", |head| Ok(Box::new(Biosnoop::new(head)))).with_processes(),
    spaced("fio-iolog", |head| Ok(Box::new(Fio::new(head)))),
    spaced("arc", |head| Ok(table(head, Arc::default()))).of_block_requests().only_numbers(arc),
    Format {
        page_size: Some(4096),
        ..spaced("flash-dbsim", |head| Ok(table(head, FlashDbSim))).only_numbers(page_numbers)
    },
    with_commas("alibaba", |head| Ok(table(head, Alibaba))).of_block_requests().doubted_by(alibaba),
    with_commas("tencent", |head| Ok(table(head, Tencent)))
        .of_block_requests()
        .only_numbers(tencent),
    spaced("lackey", |_| Ok(Box::new(Lackey))),
];

pub(crate) fn format_names() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().map(|format| format.name)
}

pub(super) fn named(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.name == name)
}
