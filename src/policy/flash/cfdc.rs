//! CFDC, clean-first dirty-clustered (Ou et al. 2009), evicts clean pages first, and dirty ones in
//! runs of neighbours, which an FTL writes more cheaply.
//!
//! Loads and hits go to a *working* list, whose head overflows into the *priority* region. A dirty
//! page that arrives there advances a clock and joins the cluster of its address. Evict the region's
//! first-arrived clean page. Or else pin the cluster with the lowest
//!
//! (sum of distances between its pages in arrival order) / (pages² × (clock − birth))
//!
//! and evict from it in arrival order until it is empty.
//!
//! Our reading: a single page has distance 1, a cluster of age 0 scores infinity, and ties go to
//! the elder. A page that a sync cleans leaves its cluster, and stays in the region.
//!
//! Descriptions differ on a hit in the priority region. By default the page returns to the working
//! list. With `hit=stay` it keeps its place, unless the hit makes it dirty: then it arrives anew.

use crate::policy::parts::{CleanFirst, Cluster, Clusters, FULL, Line, ListId, Table, Tournament};
use crate::{Entry, Frame, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "cfdc",
    "Evicts old clean pages first, then dirty ones by clusters of neighbours.",
    Cfdc::build,
)
.parameters(&[
    Parameter::new("window", "0.5", Range::FRACTION, "the priority region's share of the buffer"),
    Parameter::new("cluster", "64", Range::Whole(1, 1 << 20), "the pages that a cluster spans"),
    Parameter::new(
        "hit",
        "promote",
        Range::Choice(&["promote", "stay"]),
        "whether a page that is hit in the priority region returns to the working list",
    )
    .omitted_at_default(),
])
.paper("Ou et al. 2009", "CFDC: A Flash-Aware Replacement Policy for Database Buffer Management");

const WORKING: ListId = ListId(0);
const PRIORITY: ListId = ListId(1);

#[derive(Default)]
struct ClusterStats {
    distances: u64,
    birth: u64,
}

struct Cfdc {
    /// Each page, with whether it is in a cluster.
    pages: CleanFirst<2, bool>,
    clusters: Clusters,
    stats: Table<Cluster, ClusterStats>,
    /// The reciprocal of each cluster's score, which grows steadily with the clock.
    urgency: Tournament<Cluster>,
    pinned: Option<Cluster>,
    clock: u64,
    working_share: usize,
    hits_stay: bool,
}

impl Cfdc {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(Cfdc {
            pages: CleanFirst::default(),
            clusters: Clusters::new(spec.whole("cluster")),
            stats: Table::default(),
            urgency: Tournament::default(),
            pinned: None,
            clock: 0,
            working_share: setup.frames - setup.share(spec.number("window")),
            hits_stay: spec.word("hit") == "stay",
        })
    }

    /// What `frame` adds to the sum of distances in its cluster.
    fn detour(&self, frame: Frame, view: &View) -> u64 {
        let distance = |a, b| view.address(a).number.abs_diff(view.address(b).number);
        match self.clusters.neighbours(frame) {
            [Some(a), Some(b)] => distance(a, frame) + distance(frame, b) - distance(a, b),
            [a, b] => a.or(b).map_or(0, |neighbour| distance(neighbour, frame)),
        }
    }

    fn join_cluster(&mut self, frame: Frame, view: &View) {
        self.clock += 1;
        self.pages[frame] = true;
        let cluster = self.clusters.join(frame, view.address(frame));
        if self.clusters.len(cluster) == 1 {
            *self.stats.slot(cluster) = ClusterStats { distances: 0, birth: self.clock };
        }
        self.stats[cluster].distances += self.detour(frame, view);
        self.rescore(cluster);
    }

    #[inline]
    fn leave_cluster(&mut self, frame: Frame, view: &View) {
        if std::mem::take(&mut self.pages[frame]) {
            let detour = self.detour(frame, view);
            let cluster = self.clusters.leave(frame, view.address(frame));
            self.stats[cluster].distances -= detour;
            self.rescore(cluster);
        }
    }

    fn rescore(&mut self, cluster: Cluster) {
        let pages = self.clusters.len(cluster) as u64;
        let ClusterStats { distances, birth } = self.stats[cluster];
        let line = Line { rise: pages * pages, run: distances.max(1), birth };
        self.urgency.set(cluster, (pages > 0).then_some(line));
        self.pinned.take_if(|&mut pinned| pinned == cluster && pages == 0);
    }

    fn next_of_pinned(&mut self) -> Option<Frame> {
        self.pinned = self.pinned.or_else(|| self.urgency.greatest(self.clock));
        self.clusters.iter(self.pinned?).next()
    }
}

impl Policy for Cfdc {
    #[inline]
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(WORKING, frame, false);
        if self.pages.len(WORKING) > self.working_share
            && let Some(head) = self.pages.overflow(WORKING, PRIORITY, view)
            && view.is_dirty(head)
        {
            self.join_cluster(head, view);
        }
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        if !self.hits_stay || self.pages.list_of(frame) == WORKING {
            self.discard(frame, view);
            self.insert(frame, view);
        } else if view.is_dirty(frame) && !self.pages[frame] {
            self.pages.move_to_tail(PRIORITY, frame);
            self.join_cluster(frame, view);
        }
    }

    fn evict(&mut self, view: &View) -> Frame {
        let clean = self.pages.first_clean(PRIORITY, view);
        let victim = clean.or_else(|| self.next_of_pinned()).expect(FULL);
        self.leave_cluster(victim, view);
        self.pages.evict(victim, view);
        victim
    }

    #[inline]
    fn discard(&mut self, frame: Frame, view: &View) {
        self.leave_cluster(frame, view);
        self.pages.remove(frame);
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.leave_cluster(frame, view);
        self.pages.cleaned(frame);
    }
}
