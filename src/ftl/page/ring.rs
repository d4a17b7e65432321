//! Queues of small numbers, linked through one array, from which any item can be taken at once.

#[derive(Clone, Copy)]
struct Link {
    before: u32,
    after: u32,
}

/// Several queues over the same items. An item is in at most one.
#[derive(Clone)]
pub struct Rings {
    /// The queues' heads, then the items. One that is in no queue is linked to itself.
    links: Vec<Link>,
    queues: u32,
    /// The queues before this one are empty.
    lowest: u32,
}

impl Rings {
    pub fn new(queues: u32, items: u32) -> Rings {
        let links = (0..queues + items).map(|node| Link { before: node, after: node }).collect();
        Rings { links, queues, lowest: 0 }
    }

    /// Makes room for one more item.
    pub fn grow(&mut self) {
        let node = self.links.len() as u32;
        self.links.push(Link { before: node, after: node });
    }

    #[inline]
    pub fn prefetch(&self, item: u32) {
        prefetch_index::prefetch_index(&self.links, (self.queues + item) as usize);
    }

    /// The front of the first queue that is not empty.
    #[inline]
    pub fn first(&self) -> Option<u32> {
        let heads = &self.links[self.lowest as usize..self.queues as usize];
        heads.iter().find_map(|head| head.after.checked_sub(self.queues))
    }

    /// Puts `item` at the back of `queue`, from wherever it was.
    #[inline]
    pub fn move_to_back(&mut self, queue: u32, item: u32) {
        let node = self.unlink(item);
        self.lowest = self.lowest.min(queue);
        let before = std::mem::replace(&mut self.links[queue as usize].before, node);
        self.links[before as usize].after = node;
        self.links[node as usize] = Link { before, after: queue };
    }

    pub fn remove(&mut self, item: u32) {
        let node = self.unlink(item);
        self.links[node as usize] = Link { before: node, after: node };
        while self.lowest < self.queues && self.links[self.lowest as usize].after == self.lowest {
            self.lowest += 1;
        }
    }

    #[inline]
    fn unlink(&mut self, item: u32) -> u32 {
        let node = self.queues + item;
        let Link { before, after } = self.links[node as usize];
        self.links[before as usize].after = after;
        self.links[after as usize].before = before;
        node
    }
}
