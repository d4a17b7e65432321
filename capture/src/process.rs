//! The processes that made a trace's requests. Those of one name are one process.

use rustc_hash::FxHashMap;

use crate::error::printable;
use crate::limits::MAX_PROCESSES;

/// A position in a list of [`ProcessNames`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ProcessId(pub u32);

impl ProcessId {
    /// Stands for a process that the trace does not name.
    pub const UNKNOWN: ProcessId = ProcessId(0);
}

/// Numbers the names of processes, in order of first appearance.
#[derive(Clone, Debug)]
pub struct ProcessNames {
    names: Vec<String>,
    ids: FxHashMap<Box<[u8]>, ProcessId>,
}

impl Default for ProcessNames {
    fn default() -> ProcessNames {
        let mut names = ProcessNames { names: Vec::new(), ids: FxHashMap::default() };
        names.add(b"(unknown)");
        names
    }
}

impl ProcessNames {
    /// The number of `name`. An empty name is unknown, and so is a new one once there are 100,000.
    #[inline]
    pub fn id(&mut self, name: &[u8]) -> ProcessId {
        match self.ids.get(name) {
            Some(&id) => id,
            None if name.is_empty() || self.names.len() == MAX_PROCESSES => ProcessId::UNKNOWN,
            None => self.add(name),
        }
    }

    #[cold]
    fn add(&mut self, name: &[u8]) -> ProcessId {
        let id = ProcessId(self.names.len() as u32);
        self.names.push(printable(name));
        self.ids.insert(name.into(), id);
        id
    }

    /// Every name, made safe to print, at its number.
    pub fn all(&self) -> &[String] {
        &self.names
    }
}
