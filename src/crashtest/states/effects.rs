//! Splitting calls into effects, under a model. All of the models' rules are here: what an effect
//! requires, and what a sync covers.

use std::ffi::OsStr;
use std::ops::Range;

use nandbed_fuse::{Ino, Kind};
use rustc_hash::FxHashMap;

use super::model::Model;
use super::timeline::{Call, Effect, EffectId, Node, NodeId, PAGE, Timeline, Verb, What};
use crate::live::{Action, LoggedCall, Name};

/// The timeline of `calls`, of which the first `initial` make the files that the run began with.
/// By their end, `printed` bytes had been printed.
pub fn timeline(model: Model, calls: Vec<LoggedCall>, initial: usize, printed: u64) -> Timeline {
    let timeline = Timeline {
        model,
        calls: Vec::with_capacity(calls.len()),
        first: initial,
        effects: Vec::new(),
        requirements: Vec::new(),
        nodes: Vec::new(),
        printed,
    };
    let mut splitter = Splitter {
        timeline,
        ids: FxHashMap::default(),
        live: Vec::new(),
        last_in_order: None,
        all_synced_below: 0,
    };
    for (index, call) in calls.into_iter().enumerate() {
        splitter.add(call);
        if index + 1 == initial {
            splitter.cover_everything(index);
        }
    }
    splitter.timeline
}

struct Splitter {
    timeline: Timeline,
    ids: FxHashMap<Ino, NodeId>,
    live: Vec<LiveNode>,
    /// The latest of the effects that keep one order among them all. Under `ordered` those are all
    /// but data. Under `posix` they are the moves of folders, which could otherwise form a circle.
    last_in_order: Option<EffectId>,
    all_synced_below: u32,
}

/// A node as the program sees it now.
#[derive(Default)]
struct LiveNode {
    size: u64,
    links: u32,
    /// Its latest name, and the folder of that.
    place: Option<(NodeId, Box<OsStr>)>,
    /// What a sync of it covers: a file's data and sizes, or a folder's names.
    unsynced: Vec<EffectId>,
    /// Each resize that no later one undercuts, with its size. Both ascend.
    lowest_resizes: Vec<(EffectId, u64)>,
}

impl Splitter {
    fn add(&mut self, logged: LoggedCall) {
        let (index, first_effect) = (self.timeline.calls.len(), self.next_effect());
        let node = self.node(logged.subject);
        let (paths, verb) = (self.paths(node, &logged.action), self.verb(node, &logged));
        match &logged.action {
            Action::Create { name: None, .. } => {}
            Action::Create { name: Some(name), .. } | Action::Link(name) => {
                self.set_names(&[(name, Some(node))], false);
            }
            Action::Remove(name) => self.set_names(&[(name, None)], false),
            Action::Rename { from, to, exchange } => {
                let other = self.meaning(to).filter(|_| *exchange);
                let moves_folder =
                    logged.kind == Kind::Directory || other.is_some_and(|it| self.is_folder(it));
                self.set_names(&[(from, other), (to, Some(node))], moves_folder);
            }
            Action::SetAttributes { .. } => self.set_attributes(node),
            &Action::Resize { size } => self.resize(node, size),
            Action::Write { bytes, stored_at } => self.write(node, bytes.clone(), *stored_at),
            Action::Zero(bytes) => self.zero(node, bytes),
            Action::Sync | Action::SyncData => {
                let mut covered = std::mem::take(&mut self.live[node].unsynced);
                if matches!(logged.action, Action::Sync) {
                    covered.extend(self.timeline.nodes[node].attributes.last());
                }
                self.cover(covered, index);
            }
            Action::SyncWritten(bytes) => {
                let file = &self.timeline.nodes[node];
                let pages = file.pages.range(pages_under(bytes)).map(|(_, writes)| writes);
                let covered = pages.chain([&file.sizes]).filter_map(|list| list.last().copied());
                self.cover(covered.collect(), index);
            }
            Action::SyncEverything => self.cover_everything(index),
        }
        let effects = first_effect..self.next_effect();
        self.timeline.calls.push(Call::new(logged, verb, node, paths, effects));
    }

    /// Gives each of `names` its new meaning, all at once.
    fn set_names(&mut self, names: &[(&Name, Option<NodeId>)], moves_folder: bool) {
        let old_meanings: Vec<_> =
            names.iter().filter_map(|(name, _)| self.meaning(name)).collect();
        let mut requires = Vec::new();
        for ((folder, name), _) in names {
            let history = self.timeline.nodes[self.ids[folder]].names.get(name);
            requires.extend(history.and_then(|history| Some(history.last()?.0)));
        }
        for &old in &old_meanings {
            if names.iter().all(|&(_, new)| new != Some(old)) {
                // Only an empty folder can go.
                let inside = self.timeline.nodes[old].names.values();
                requires.extend(inside.filter_map(|history| Some(history.last()?.0)));
            }
        }
        let effect = self.push(What::Names, requires, self.is_ordered() || moves_folder);

        let call = self.timeline.calls.len();
        for old in old_meanings {
            self.live[old].links -= 1;
            self.timeline.nodes[old].died = (self.live[old].links == 0).then_some(call);
        }
        for &((folder, name), meaning) in names {
            let folder = self.ids[folder];
            let history = self.timeline.nodes[folder].names.entry(name.clone()).or_default();
            history.push((effect, meaning));
            self.live[folder].unsynced.push(effect);
            if let Some(node) = meaning {
                self.live[node].links += 1;
                self.live[node].place = Some((folder, name.clone()));
                self.timeline.nodes[node].died = None;
            }
        }
    }

    fn set_attributes(&mut self, node: NodeId) {
        let before = self.timeline.nodes[node].attributes.last().copied();
        let effect = self.push(What::Attributes, before, self.is_ordered());
        self.timeline.nodes[node].attributes.push(effect);
    }

    /// A resize requires no earlier write, or it would drag data into the order of names.
    fn resize(&mut self, node: NodeId, size: u64) {
        let before = self.timeline.nodes[node].resizes.last().copied();
        let effect = self.push(What::Resize(size), before, self.is_ordered());
        let (file, live) = (&mut self.timeline.nodes[node], &mut self.live[node]);
        file.resizes.push(effect);
        file.sizes.push(effect);
        live.unsynced.push(effect);
        live.size = size;
        let lower = live.lowest_resizes.partition_point(|&(_, earlier)| earlier < size);
        live.lowest_resizes.truncate(lower);
        live.lowest_resizes.push((effect, size));
    }

    fn write(&mut self, node: NodeId, bytes: Range<u64>, stored_at: u64) {
        for page in pages_under(&bytes).step_by(PAGE as usize) {
            let part = bytes.start.max(page)..bytes.end.min(page + PAGE);
            let (end, stored_at) = (part.end, stored_at + (part.start - bytes.start));
            let data = self.write_page(node, part, Some(stored_at));
            if end > self.live[node].size {
                let before = self.timeline.nodes[node].sizes.last().copied();
                let requires = before.into_iter().chain(self.is_ordered().then_some(data));
                let effect = self.push(What::Grow(self.live[node].size..end), requires, false);
                self.timeline.nodes[node].sizes.push(effect);
                self.live[node].unsynced.push(effect);
                self.live[node].size = end;
            }
        }
    }

    /// Only pages that were ever written can differ from zeros.
    fn zero(&mut self, node: NodeId, bytes: &Range<u64>) {
        let written = self.timeline.nodes[node].pages.range(pages_under(bytes));
        for page in Vec::from_iter(written.map(|(&page, _)| page)) {
            self.write_page(node, bytes.start.max(page)..bytes.end.min(page + PAGE), None);
        }
    }

    fn write_page(&mut self, node: NodeId, bytes: Range<u64>, stored_at: Option<u64>) -> EffectId {
        let page = bytes.start / PAGE * PAGE;
        let before = self.timeline.nodes[node].pages.get(&page).and_then(|it| it.last().copied());
        // Bytes past a resize go to new blocks, which a journal shows only after that resize.
        let resizes = &self.live[node].lowest_resizes;
        let below = resizes[..resizes.partition_point(|&(_, size)| size < bytes.end)].last();
        let resize = below.filter(|_| self.is_ordered()).map(|&(effect, _)| effect);
        let effect =
            self.push(What::Page { bytes, stored_at }, before.into_iter().chain(resize), false);
        self.timeline.nodes[node].pages.entry(page).or_default().push(effect);
        self.live[node].unsynced.push(effect);
        effect
    }

    /// Adds an effect of the call under way.
    fn push(
        &mut self,
        what: What,
        requires: impl IntoIterator<Item = EffectId>,
        is_in_order: bool,
    ) -> EffectId {
        let effect = EffectId(self.next_effect());
        let Timeline { calls, effects, requirements, .. } = &mut self.timeline;
        let start = requirements.len() as u32;
        requirements.extend(requires);
        if is_in_order {
            requirements.extend(self.last_in_order.replace(effect));
        }
        let requires = start..requirements.len() as u32;
        effects.push(Effect { call: calls.len() as u32, what, requires, synced_by: None });
        effect
    }

    /// Has the call `sync` make `effects` durable, with all that they require.
    fn cover(&mut self, mut effects: Vec<EffectId>, sync: usize) {
        effects.extend(self.last_in_order.filter(|_| self.is_ordered()));
        while let Some(effect) = effects.pop() {
            if self.timeline.effects[effect].synced_by.is_none() {
                self.timeline.effects[effect].synced_by = Some(sync as u32);
                effects.extend(self.timeline.requirements_of(effect));
            }
        }
    }

    fn cover_everything(&mut self, sync: usize) {
        for effect in (self.all_synced_below..self.next_effect()).map(EffectId) {
            self.timeline.effects[effect].synced_by.get_or_insert(sync as u32);
        }
        self.all_synced_below = self.next_effect();
    }

    fn is_ordered(&self) -> bool {
        self.timeline.model == Model::Ordered
    }

    fn next_effect(&self) -> u32 {
        self.timeline.effects.len() as u32
    }

    /// The node of `ino`, which is born now if it is new.
    fn node(&mut self, ino: Ino) -> NodeId {
        *self.ids.entry(ino).or_insert_with(|| {
            self.timeline.nodes.push(Node { born: self.timeline.calls.len(), ..Node::default() });
            self.live.push(LiveNode::default());
            NodeId(self.live.len() as u32 - 1)
        })
    }

    fn is_folder(&self, node: NodeId) -> bool {
        self.timeline.calls[self.timeline.nodes[node].born].logged.kind == Kind::Directory
    }

    /// What `name` stands for now.
    fn meaning(&self, (folder, name): &Name) -> Option<NodeId> {
        self.timeline.nodes[self.ids[folder]].names.get(name)?.last()?.1
    }

    fn verb(&self, node: NodeId, call: &LoggedCall) -> Verb {
        let is_folder = call.kind == Kind::Directory;
        match &call.action {
            Action::Create { .. } if is_folder => Verb::MakeFolder,
            Action::Create { .. } => Verb::Create,
            Action::Link(_) => Verb::Link,
            Action::Remove(_) => Verb::Remove,
            Action::Rename { .. } => Verb::Rename,
            Action::SetAttributes { .. } => Verb::SetAttributes,
            Action::Resize { .. } => Verb::Resize,
            Action::Write { bytes, .. } if bytes.start >= self.live[node].size => Verb::Append,
            Action::Write { .. } | Action::Zero(_) => Verb::Overwrite,
            Action::Sync | Action::SyncData if is_folder => Verb::SyncFolder,
            Action::Sync | Action::SyncData | Action::SyncWritten(_) => Verb::SyncFile,
            Action::SyncEverything => Verb::SyncEverything,
        }
    }

    /// The path of `node` in `action`, and the one that it is given.
    fn paths(&self, node: NodeId, action: &Action) -> (String, Option<String>) {
        let of_name = |(folder, name): &Name| self.path_in(self.ids[folder], name);
        let own = || match &self.live[node].place {
            Some((folder, name)) => self.path_in(*folder, name),
            None if node == NodeId::ROOT => ".".to_owned(),
            None => "(unnamed)".to_owned(),
        };
        match action {
            Action::Create { name: Some(name), .. } | Action::Remove(name) => (of_name(name), None),
            Action::Link(name) => (own(), Some(of_name(name))),
            Action::Rename { from, to, .. } => (of_name(from), Some(of_name(to))),
            _ => (own(), None),
        }
    }

    fn path_in(&self, mut folder: NodeId, name: &OsStr) -> String {
        let mut parts = vec![name.to_string_lossy()];
        while let Some((parent, name)) = &self.live[folder].place {
            parts.push(name.to_string_lossy());
            folder = *parent;
        }
        parts.reverse();
        parts.join("/")
    }
}

/// The offsets that hold those of the pages under `bytes`.
fn pages_under(bytes: &Range<u64>) -> Range<u64> {
    if bytes.is_empty() { 0..0 } else { bytes.start / PAGE * PAGE..bytes.end }
}
