//! Small numbers for the aligned runs of pages that are in use, so that arrays can describe them.

use rustc_hash::FxHashMap;

use super::table::Key;
use crate::buffer::PageAddress;

/// Runs of volume 0 below this are looked up in an array, which is far smaller than a hash table.
const LOW_RUNS: u64 = 1 << 21;
const UNNAMED: Cluster = Cluster(u32::MAX);

/// Names a run while it has members. Numbers are reused, so they stay below the frame count.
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

/// The name of each run that has one.
pub struct ClusterNames {
    pages_per_cluster: u64,
    low: Vec<Cluster>,
    others: FxHashMap<(u32, u64), Cluster>,
    unused: Vec<Cluster>,
    made: u32,
}

impl ClusterNames {
    pub fn new(pages_per_cluster: u64) -> ClusterNames {
        let (low, others, unused) = Default::default();
        ClusterNames { pages_per_cluster, low, others, unused, made: 0 }
    }

    /// The cluster of the page at `address`, which is named now if it is new.
    #[inline]
    pub fn name(&mut self, address: PageAddress) -> Cluster {
        let name = match (address.volume, self.run(address.number)) {
            (0, run @ ..LOW_RUNS) => {
                if run as usize >= self.low.len() {
                    self.low.resize(run as usize + 1, UNNAMED);
                }
                &mut self.low[run as usize]
            }
            run => self.others.entry(run).or_insert(UNNAMED),
        };
        if *name == UNNAMED {
            *name = self.unused.pop().unwrap_or_else(|| {
                self.made += 1;
                Cluster(self.made - 1)
            });
        }
        *name
    }

    /// Frees the name of `cluster`, whose last page was at `address`.
    #[inline]
    pub fn release(&mut self, cluster: Cluster, address: PageAddress) {
        match (address.volume, self.run(address.number)) {
            (0, run @ ..LOW_RUNS) => self.low[run as usize] = UNNAMED,
            run => _ = self.others.remove(&run),
        }
        self.unused.push(cluster);
    }

    #[inline]
    fn run(&self, number: u64) -> u64 {
        number / self.pages_per_cluster
    }
}
