//! What the writers of foreign formats have in common.

use std::collections::BTreeSet;

use crate::{Error, FileId, Request, Source};

/// Sentences about what an export lost, each said once.
pub(super) type Losses = BTreeSet<String>;

pub(super) fn note(losses: &mut Losses, sentence: &str) {
    if !losses.contains(sentence) {
        losses.insert(sentence.to_owned());
    }
}

/// Writes one foreign format.
pub(super) trait Exporter {
    /// Takes a read, write, discard or sync on `volume`, whose name `source` knows.
    fn add(&mut self, request: &Request, volume: FileId, source: &dyn Source) -> Result<(), Error>;

    fn finish(self) -> Result<Losses, Error>;
}
