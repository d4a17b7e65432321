//! The formats that can be written, and their names.

use std::str::FromStr;

use crate::error::unknown_name;
use crate::{Error, native, oracle, text};

/// A format that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// nandbed's own, which holds everything.
    #[default]
    Native,
    /// One line for each page.
    Pages,
    /// A table with a header.
    Csv,
    /// A log that fio can play.
    FioIolog,
    /// libCacheSim's binary format.
    OracleGeneral,
}

const TARGETS: [(&str, Target); 5] = [
    (native::NAME, Target::Native),
    ("pages", Target::Pages),
    (text::CSV, Target::Csv),
    ("fio-iolog", Target::FioIolog),
    (oracle::NAME, Target::OracleGeneral),
];

impl Target {
    /// The format's name, which [`FromStr`] takes in any letter case.
    pub fn name(self) -> &'static str {
        TARGETS.iter().find(|(_, target)| *target == self).expect("every target is listed").0
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(name: &str) -> Result<Target, Error> {
        let found = TARGETS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let refusal = || unknown_name("output format", name, &TARGETS.map(|(known, _)| known));
        found.map(|&(_, target)| target).ok_or_else(refusal)
    }
}
