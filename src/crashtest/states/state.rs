//! The files that a crash leaves. Their bytes stay in the log until they are asked for.

use std::cell::RefCell;
use std::collections::hash_map::Entry as MapEntry;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::SystemTime;

use nandbed_fuse::Kind;
use rustc_hash::FxHashMap;

use super::crash::Crash;
use super::timeline::{EffectId, Node, NodeId, PAGE, Timeline, What};
use crate::live::{Access, Action, LoggedCall};

/// The digests that are remembered, at most.
const MOST_DIGESTS: usize = 1 << 22;

pub type PageBytes = [u8; PAGE as usize];

pub struct State<'a> {
    /// The root, with an empty path, and then each folder before what it holds.
    pub entries: Vec<Entry<'a>>,
    /// Equal for states with the same files and output.
    pub fingerprint: u64,
}

pub struct Entry<'a> {
    pub path: PathBuf,
    pub node: NodeId,
    /// The call that made it, which has its kind, and a link's target.
    pub birth: &'a LoggedCall,
    pub access: Access,
    pub modified: SystemTime,
    /// Whether the program chose that time. Only then does it tell two states apart.
    is_time_chosen: bool,
    /// The earlier entry that is another name for the same file.
    pub link_to: Option<usize>,
    pub has_other_names: bool,
    pub contents: Contents<'a>,
}

/// A regular file's bytes.
#[derive(Default)]
pub struct Contents<'a> {
    pub size: u64,
    /// Those that are not all zeros, in order.
    pub pages: Vec<Page<'a>>,
    /// Each kept resize that no later one undercuts, with its size. Both ascend.
    lowest_resizes: Vec<(EffectId, u64)>,
}

pub struct Page<'a> {
    pub offset: u64,
    /// Of its bytes, with zeros past the file's end.
    pub digest: u64,
    writes: &'a [EffectId],
}

/// All that decides a page's bytes: the last write, the last resize that clips it, and its length.
type PageVersion = (EffectId, Option<EffectId>, u16);

pub struct Builder<'a> {
    pub timeline: &'a Timeline,
    /// The data of the log.
    data: &'a [u8],
    /// `None` for a page of zeros.
    digests: RefCell<FxHashMap<PageVersion, Option<u64>>>,
}

impl<'a> Builder<'a> {
    pub fn new(timeline: &'a Timeline, data: &'a [u8]) -> Builder<'a> {
        Builder { timeline, data, digests: RefCell::default() }
    }

    pub fn state(&self, crash: &Crash) -> State<'a> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut first_names = FxHashMap::default();
        let mut unvisited = vec![(PathBuf::new(), NodeId::ROOT)];
        while let Some((path, node)) = unvisited.pop() {
            for (name, history) in self.timeline.nodes[node].names.iter().rev() {
                let kept = &history[..history.partition_point(|&(effect, _)| crash.keeps(effect))];
                if let Some(&(_, Some(inside))) = kept.last() {
                    unvisited.push((path.join(&**name), inside));
                }
            }
            let mut entry = self.entry(path, node, crash);
            match first_names.entry(node) {
                MapEntry::Vacant(name) => _ = name.insert(entries.len()),
                MapEntry::Occupied(first) => {
                    (entry.link_to, entry.has_other_names) = (Some(*first.get()), true);
                    entries[*first.get()].has_other_names = true;
                }
            }
            entries.push(entry);
        }
        State { fingerprint: fingerprint(&entries, crash.printed), entries }
    }

    fn entry(&self, path: PathBuf, id: NodeId, crash: &Crash) -> Entry<'a> {
        let (timeline, node) = (self.timeline, &self.timeline.nodes[id]);
        let birth = &timeline.calls[node.born].logged;
        let logged = |effect| &timeline.call_of(effect).logged;
        let attributes = crash.kept_of(&node.attributes);
        let sets_time = |&effect: &EffectId| {
            matches!(logged(effect).action, Action::SetAttributes { sets_modified: true })
        };
        let time_set = attributes.iter().copied().rfind(sets_time);
        let (contents, last_change) = self.contents(node, crash);
        Entry {
            path,
            node: id,
            birth,
            access: attributes.last().map_or(birth, |&effect| logged(effect)).access,
            modified: time_set.max(last_change).map_or(birth, logged).modified,
            is_time_chosen: time_set > last_change,
            link_to: None,
            has_other_names: false,
            contents,
        }
    }

    /// Also returns the last effect on them that is kept.
    fn contents(&self, node: &'a Node, crash: &Crash) -> (Contents<'a>, Option<EffectId>) {
        let made = &node.sizes[..node.sizes.partition_point(|&effect| crash.follows(effect))];
        let mut last_change = made.iter().copied().rfind(|&effect| crash.keeps(effect));
        let size = last_change.map_or(0, |effect| self.size_after(effect));
        let lowest_resizes = self.lowest_resizes(crash.kept_of(&node.resizes));
        let mut contents = Contents { size, pages: Vec::new(), lowest_resizes };
        for (&offset, writes) in node.pages.range(..size) {
            let writes = crash.kept_of(writes);
            last_change = last_change.max(writes.last().copied());
            if let Some(digest) = self.digest(&contents, offset, writes) {
                contents.pages.push(Page { offset, digest, writes });
            }
        }
        (contents, last_change)
    }

    fn size_after(&self, effect: EffectId) -> u64 {
        match &self.timeline.effects[effect].what {
            What::Resize(size) => *size,
            What::Grow(gained) => gained.end,
            what => unreachable!("{what:?} sets no size"),
        }
    }

    fn lowest_resizes(&self, resizes: &[EffectId]) -> Vec<(EffectId, u64)> {
        let (mut lowest, mut least) = (Vec::new(), u64::MAX);
        for &effect in resizes.iter().rev() {
            let size = self.size_after(effect);
            if size < least {
                lowest.push((effect, size));
                least = size;
            }
            if least == 0 {
                break;
            }
        }
        lowest.reverse();
        lowest
    }

    /// `None` if the page holds only zeros.
    fn digest(&self, contents: &Contents, offset: u64, writes: &[EffectId]) -> Option<u64> {
        let resizes = &contents.lowest_resizes;
        let clipping = &resizes[..resizes.partition_point(|&(_, size)| size < offset + PAGE)];
        let len = PAGE.min(contents.size - offset) as u16;
        let version = (*writes.last()?, clipping.last().map(|&(effect, _)| effect), len);
        let mut digests = self.digests.borrow_mut();
        if digests.len() >= MOST_DIGESTS {
            digests.clear();
        }
        *digests.entry(version).or_insert_with(|| {
            let bytes = self.bytes(contents, &Page { offset, digest: 0, writes });
            let mut hasher = DefaultHasher::new();
            hasher.write(&bytes);
            (bytes != [0; PAGE as usize]).then(|| hasher.finish())
        })
    }

    /// The bytes of `page`, with zeros past the file's end.
    pub fn bytes(&self, contents: &Contents, page: &Page) -> PageBytes {
        // What a write leaves of itself: the later resizes and the file's end cut it short.
        let remains = |write: EffectId| {
            let What::Page { bytes, stored_at } = &self.timeline.effects[write].what else {
                unreachable!("a page's history holds only writes")
            };
            let resizes = &contents.lowest_resizes;
            let later = resizes.get(resizes.partition_point(|&(resize, _)| resize < write));
            let end = later.map_or(contents.size, |&(_, size)| size.min(contents.size));
            (bytes, *stored_at, end)
        };
        let hides_all_before = |&write: &EffectId| {
            let (bytes, _, end) = remains(write);
            end <= page.offset
                || bytes.start == page.offset && bytes.end >= end.min(page.offset + PAGE)
        };
        let mut out = [0; PAGE as usize];
        for &write in &page.writes[page.writes.iter().rposition(hides_all_before).unwrap_or(0)..] {
            let (bytes, stored_at, end) = remains(write);
            let len = bytes.end.min(end).saturating_sub(bytes.start) as usize;
            let place = &mut out[(bytes.start - page.offset) as usize..][..len];
            match stored_at {
                Some(at) => place.copy_from_slice(&self.data[at as usize..][..len]),
                None => place.fill(0),
            }
        }
        out
    }
}

fn fingerprint(entries: &[Entry], printed: u64) -> u64 {
    let mut hasher = DefaultHasher::new();
    printed.hash(&mut hasher);
    for entry in entries {
        let Entry { path, birth, access, link_to, contents, .. } = entry;
        (path.as_os_str(), birth.kind as u32, access, link_to, contents.size).hash(&mut hasher);
        entry.is_time_chosen.then_some(entry.modified).hash(&mut hasher);
        if birth.kind != Kind::File
            && let Action::Create { target, device, .. } = &birth.action
        {
            (target, device).hash(&mut hasher);
        }
        contents.pages.iter().for_each(|page| (page.offset, page.digest).hash(&mut hasher));
    }
    hasher.finish()
}
