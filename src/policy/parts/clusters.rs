//! Frames grouped by where their pages lie: each aligned run of page numbers is a cluster.

use super::cluster_names::{Cluster, ClusterNames};
use super::links::{Ends, Links};
use super::table::Table;
use crate::buffer::{Frame, PageAddress};

/// Each cluster's frames, in order of arrival.
pub struct Clusters {
    names: ClusterNames,
    members: Table<Cluster, Ends>,
    links: Links<Frame, Cluster>,
}

impl Clusters {
    pub fn new(pages_per_cluster: u64) -> Clusters {
        let names = ClusterNames::new(pages_per_cluster);
        Clusters { names, members: Table::default(), links: Links::default() }
    }

    /// Adds `frame`, which holds the page at `address`, to its cluster.
    #[inline]
    pub fn join(&mut self, frame: Frame, address: PageAddress) -> Cluster {
        let cluster = self.names.name(address);
        *self.links.slot(frame) = cluster;
        self.links.push_tail(self.members.slot(cluster), frame);
        cluster
    }

    /// Takes out the member `frame`, which holds the page at `address`, and says of which cluster.
    #[inline]
    pub fn leave(&mut self, frame: Frame, address: PageAddress) -> Cluster {
        let cluster = self.links[frame];
        self.links.remove(&mut self.members[cluster], frame);
        if self.len(cluster) == 0 {
            self.names.release(cluster, address);
        }
        cluster
    }

    /// The members that arrived just before and just after `frame`.
    #[inline]
    pub fn neighbours(&self, frame: Frame) -> [Option<Frame>; 2] {
        [self.links.previous(frame), self.links.next(frame)]
    }

    #[inline]
    pub fn iter(&self, cluster: Cluster) -> impl Iterator<Item = Frame> {
        self.links.iter(&self.members[cluster])
    }

    #[inline]
    pub fn len(&self, cluster: Cluster) -> usize {
        self.members[cluster].len()
    }
}
