//! Frames grouped by where their pages lie: each aligned run of page numbers is a cluster.

use rustc_hash::FxHashMap;

use super::links::{Ends, Links};
use super::table::{Key, Table};
use crate::buffer::{Frame, PageAddress};
use crate::policy::Coming;

/// Names a cluster while it has members. Numbers are reused, so they stay below the frame count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cluster(u32);

impl Key for Cluster {
    #[inline]
    fn from_number(number: u32) -> Cluster {
        Cluster(number)
    }

    #[inline]
    fn number(self) -> u32 {
        self.0
    }
}

/// A volume, and the number of a run of pages in it.
type Run = (u32, u64);

/// The cluster of each run that has one. The runs of a typical trace are looked up in an array,
/// which is far smaller than a hash table and so stays in the processor's cache.
#[derive(Default)]
struct Directory {
    low: Vec<Option<Cluster>>,
    others: FxHashMap<Run, Option<Cluster>>,
}

impl Directory {
    const LOW_RUNS: u64 = 1 << 21;

    #[inline]
    fn entry(&mut self, run: Run) -> &mut Option<Cluster> {
        let (0, number @ ..Directory::LOW_RUNS) = run else {
            return self.others.entry(run).or_default();
        };
        if number as usize >= self.low.len() {
            self.low.resize(number as usize + 1, None);
        }
        &mut self.low[number as usize]
    }

    #[inline]
    fn remove(&mut self, run: Run) {
        match run {
            (0, number @ ..Directory::LOW_RUNS) => self.low[number as usize] = None,
            _ => _ = self.others.remove(&run),
        }
    }
}

#[derive(Default)]
struct Members {
    run: Run,
    ends: Ends,
}

/// Each cluster's frames, in order of arrival.
pub struct Clusters {
    pages_per_cluster: u64,
    by_run: Directory,
    members: Table<Cluster, Members>,
    links: Links<Frame, Cluster>,
    unused: Vec<Cluster>,
    made: u32,
}

impl Clusters {
    pub fn new(pages_per_cluster: u64) -> Clusters {
        Clusters {
            pages_per_cluster,
            by_run: Directory::default(),
            members: Table::default(),
            links: Links::default(),
            unused: Vec::new(),
            made: 0,
        }
    }

    /// Adds `frame`, which holds the page at `address`, to its cluster.
    #[inline]
    pub fn join(&mut self, frame: Frame, address: PageAddress) -> Cluster {
        let run = (address.volume, address.number / self.pages_per_cluster);
        let cluster = *self.by_run.entry(run).get_or_insert_with(|| {
            self.unused.pop().unwrap_or_else(|| {
                self.made += 1;
                Cluster(self.made - 1)
            })
        });
        let members = self.members.slot(cluster);
        members.run = run;
        *self.links.slot(frame) = cluster;
        self.links.push_tail(&mut members.ends, frame);
        cluster
    }

    /// Takes the member `frame` out, and says of which cluster.
    #[inline]
    pub fn leave(&mut self, frame: Frame) -> Cluster {
        let cluster = self.links[frame];
        let members = &mut self.members[cluster];
        self.links.remove(&mut members.ends, frame);
        if members.ends.len() == 0 {
            self.by_run.remove(members.run);
            self.unused.push(cluster);
        }
        cluster
    }

    #[inline]
    pub fn of(&self, frame: Frame) -> Option<Cluster> {
        self.links.contains(frame).then(|| self.links[frame])
    }

    /// The members that arrived just before and just after `frame`.
    #[inline]
    pub fn neighbours(&self, frame: Frame) -> [Option<Frame>; 2] {
        [self.links.previous(frame), self.links.next(frame)]
    }

    #[inline]
    pub fn iter(&self, cluster: Cluster) -> impl Iterator<Item = Frame> {
        self.links.iter(&self.members[cluster].ends)
    }

    #[inline]
    pub fn len(&self, cluster: Cluster) -> usize {
        self.members[cluster].ends.len()
    }

    #[inline]
    pub fn prefetch(&self, coming: &Coming) {
        self.links.prefetch(coming);
    }
}
