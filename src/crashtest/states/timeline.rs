//! A run's calls, the effects of each, and the history of every file and name.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::{Index, IndexMut, Range};

use super::model::Model;
use crate::live::LoggedCall;

/// The bytes of a file that reach the flash together or not at all.
pub const PAGE: u64 = 4096;

/// Effects are numbered in the order in which the program caused them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EffectId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub const ROOT: NodeId = NodeId(0);
}

pub struct Timeline {
    pub model: Model,
    /// The calls that make the files that were there before the run, and then the program's.
    pub calls: Vec<Call>,
    /// Where the program's calls begin.
    pub first: usize,
    pub effects: Vec<Effect>,
    /// Holds each effect's [`requires`](Effect::requires).
    pub requirements: Vec<EffectId>,
    pub nodes: Vec<Node>,
    /// How many bytes the program had printed by the end of the timeline.
    pub printed: u64,
}

pub struct Call {
    pub logged: LoggedCall,
    pub verb: Verb,
    pub node: NodeId,
    /// The path by which the program knew `node`. For a rename or a link, the old one.
    pub path: Box<str>,
    /// The path that a rename or a link gives it.
    pub new_path: Option<Box<str>>,
    effects: Range<u32>,
}

/// The kind of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verb {
    Create,
    MakeFolder,
    Link,
    Remove,
    Rename,
    SetAttributes,
    Resize,
    Overwrite,
    Append,
    SyncFile,
    SyncFolder,
    SyncEverything,
}

impl Verb {
    pub fn is_sync(self) -> bool {
        matches!(self, Verb::SyncFile | Verb::SyncFolder | Verb::SyncEverything)
    }

    pub fn is_write(self) -> bool {
        matches!(self, Verb::Overwrite | Verb::Append)
    }
}

/// A part of a call that a cut keeps whole, or loses whole.
pub struct Effect {
    pub call: u32,
    pub what: What,
    /// The earlier effects without which it cannot have reached the flash.
    pub requires: Range<u32>,
    /// The call that made it durable, if any did.
    pub synced_by: Option<u32>,
}

#[derive(Clone, Debug)]
pub enum What {
    /// All that one call does to names.
    Names,
    Attributes,
    /// A size that the program asks for.
    Resize(u64),
    /// The size that a write brings with it, up to the end of a page: these bytes are gained.
    Grow(Range<u64>),
    /// The part of a write that is within one page. With no data in the log, it writes zeros.
    Page {
        bytes: Range<u64>,
        stored_at: Option<u64>,
    },
}

impl What {
    pub fn is_data(&self) -> bool {
        matches!(self, What::Grow(_) | What::Page { .. })
    }
}

/// The successive meanings of one name in a folder.
pub type NameHistory = Vec<(EffectId, Option<NodeId>)>;

/// A file, folder or other inode. In each list but `sizes`, an effect requires the one before it.
#[derive(Default)]
pub struct Node {
    /// The call that first tells of it.
    pub born: usize,
    /// The call that took its last name, if any did.
    pub died: Option<usize>,
    pub names: BTreeMap<Box<OsStr>, NameHistory>,
    pub attributes: Vec<EffectId>,
    pub resizes: Vec<EffectId>,
    /// Its resizes and its growth.
    pub sizes: Vec<EffectId>,
    /// The writes to each page, by the page's offset.
    pub pages: BTreeMap<u64, Vec<EffectId>>,
}

impl Call {
    pub fn new(
        logged: LoggedCall,
        verb: Verb,
        node: NodeId,
        (path, new_path): (String, Option<String>),
        effects: Range<u32>,
    ) -> Call {
        Call { logged, verb, node, path: path.into(), new_path: new_path.map(Into::into), effects }
    }

    pub fn effects(&self) -> impl DoubleEndedIterator<Item = EffectId> + ExactSizeIterator + use<> {
        self.effects.clone().map(EffectId)
    }

    /// The path that it leaves its node with, or removes.
    pub fn last_path(&self) -> &str {
        self.new_path.as_deref().unwrap_or(&self.path)
    }
}

/// A *cut* is the number of calls that had been made when the power failed.
impl Timeline {
    pub fn last_cut(&self) -> usize {
        self.calls.len()
    }

    /// The first effect that comes after `cut`.
    pub fn horizon(&self, cut: usize) -> EffectId {
        EffectId(self.calls.get(cut).map_or(self.effects.len() as u32, |call| call.effects.start))
    }

    /// How many bytes may have been printed at `cut`: all that came before the next call.
    pub fn printed_at(&self, cut: usize) -> u64 {
        self.calls.get(cut).map_or(self.printed, |call| call.logged.printed)
    }

    /// The bytes that were printed between the last call before `cut` and the next.
    pub fn printed_just_before(&self, cut: usize) -> Range<u64> {
        self.printed_at(cut - 1)..self.printed_at(cut)
    }

    pub fn is_unsynced(&self, effect: EffectId, cut: usize) -> bool {
        self.effects[effect].synced_by.is_none_or(|sync| sync as usize >= cut)
    }

    /// The effects that `cut` may lose, in order.
    pub fn unsynced(&self, cut: usize) -> impl DoubleEndedIterator<Item = EffectId> {
        let made = self.horizon(self.first).0..self.horizon(cut).0;
        made.map(EffectId).filter(move |&effect| self.is_unsynced(effect, cut))
    }

    pub fn requirements_of(&self, effect: EffectId) -> &[EffectId] {
        let Range { start, end } = self.effects[effect].requires;
        &self.requirements[start as usize..end as usize]
    }

    pub fn call_of(&self, effect: EffectId) -> &Call {
        &self.calls[self.effects[effect].call as usize]
    }
}

impl Index<EffectId> for Vec<Effect> {
    type Output = Effect;

    fn index(&self, id: EffectId) -> &Effect {
        &self.as_slice()[id.0 as usize]
    }
}

impl IndexMut<EffectId> for Vec<Effect> {
    fn index_mut(&mut self, id: EffectId) -> &mut Effect {
        &mut self.as_mut_slice()[id.0 as usize]
    }
}

impl<T> Index<NodeId> for Vec<T> {
    type Output = T;

    fn index(&self, id: NodeId) -> &T {
        &self.as_slice()[id.0 as usize]
    }
}

impl<T> IndexMut<NodeId> for Vec<T> {
    fn index_mut(&mut self, id: NodeId) -> &mut T {
        &mut self.as_mut_slice()[id.0 as usize]
    }
}
