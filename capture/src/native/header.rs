//! The JSON of the header chunk.

use serde::{Deserialize, Serialize};

use crate::{Header, Provenance};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredHeader {
    #[serde(flatten)]
    pub header: Header,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    provenance: Option<Provenance>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub folds_calls: bool,
}

impl StoredHeader {
    pub fn new(header: &Header, provenance: Provenance, folds_calls: bool) -> StoredHeader {
        let provenance = (provenance != default_provenance(header)).then_some(provenance);
        StoredHeader { header: header.clone(), provenance, folds_calls }
    }

    pub fn provenance(&self) -> Provenance {
        self.provenance.unwrap_or_else(|| default_provenance(&self.header))
    }
}

/// Release 0.1.0 stored none. Its foreign traces with times and no page size were converted from
/// block traces, or else from fio's logs.
pub(super) fn default_provenance(header: &Header) -> Provenance {
    let has_passed_cache = header.timed && header.page_size.is_none() && header.recording.is_none();
    Provenance { has_passed_cache, names_processes: false }
}
