//! The volume, told of each call before that call's first request.

use std::path::Path;

use crate::page::Pages;
use crate::ranges::RangeSet;
use crate::tree::Ino;
use crate::{Call, Owner, Volume};

pub struct Device<V> {
    pub volume: V,
    /// The call under way, if the volume has yet to hear of it.
    unannounced: Option<Call>,
}

impl<V: Volume> Device<V> {
    pub fn new(volume: V) -> Self {
        Self { volume, unannounced: None }
    }

    pub fn begin(&mut self, call: Call) {
        self.unannounced = None;
        self.volume.begin(call);
    }

    /// Starts a call that the volume hears of only if it leads to a request. Most do not.
    pub fn begin_quietly(&mut self, call: Call) {
        self.unannounced = Some(call);
    }

    /// The volume, for making a request.
    pub fn io(&mut self) -> &mut V {
        if let Some(call) = self.unannounced.take() {
            self.volume.begin(call);
        }
        &mut self.volume
    }

    pub fn name(&mut self, ino: Ino, path: &Path) {
        self.volume.name(ino.0, path);
    }

    /// A discard is advice, so the call that gives it does not fail with it.
    pub fn discard(&mut self, pages: &RangeSet) {
        for range in pages.iter() {
            if !self.volume.is_read_only()
                && let Err(error) = self.io().discard(Pages::from(range).span())
            {
                tracing::debug!(%error, "a discard failed");
            }
        }
    }
}

impl From<Ino> for Owner {
    fn from(ino: Ino) -> Self {
        Self::File(ino.0)
    }
}
