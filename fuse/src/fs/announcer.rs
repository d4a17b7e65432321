//! A wrapper of the volume that tells it which call of the program each request serves.

use std::path::Path;

use crate::page::Pages;
use crate::ranges::RangeSet;
use crate::tree::Ino;
use crate::{Call, Owner, Volume};

pub struct Announcer<V> {
    pub volume: V,
    /// The call under way, if the volume has yet to hear of it.
    unannounced: Option<Call>,
}

impl<V: Volume> Announcer<V> {
    pub fn new(volume: V) -> Self {
        Self { volume, unannounced: None }
    }

    pub fn begin(&mut self, call: Call) {
        self.unannounced = None;
        self.volume.begin(call);
    }

    /// Starts a call that is announced only if it leads to a request, as most changes of metadata
    /// do not.
    pub fn begin_quietly(&mut self, call: Call) {
        self.unannounced = Some(call);
    }

    /// The volume, for making a request. The call under way is announced first.
    pub fn io(&mut self) -> &mut V {
        if let Some(call) = self.unannounced.take() {
            self.volume.begin(call);
        }
        &mut self.volume
    }

    pub fn name(&mut self, ino: Ino, path: &Path) {
        self.volume.name(ino.0, path);
    }

    /// Discards `pages`. That is only advice, so a failure is logged and not returned.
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
