//! The closed blocks of a page-mapped FTL, in the order in which they are collected.
//!
//! No rule looks at every block: each compares at most one block for each number of valid pages.

use std::collections::BTreeSet;

use super::ring::Rings;
use crate::nand::{Block, Geometry};

/// What collecting gains for what it costs (Kawaguchi et al. 1995): age · (1 − u) / 2u.
pub fn cost_benefit(age: u64, valid: u32, pages: u32) -> f64 {
    (age + 1) as f64 * f64::from(pages - valid) / f64::from(2 * valid)
}

enum Rule {
    /// A queue for each number of valid pages.
    Greedy,
    /// One queue.
    Fifo,
    /// For each number of valid pages, the blocks by when they were closed.
    CostBenefit { closed_at: Vec<u64>, by_valid: Vec<BTreeSet<(u64, Block)>> },
}

/// The blocks that may be collected.
pub struct Victims {
    rule: Rule,
    queues: Rings,
    pages_per_block: u32,
}

impl Victims {
    /// `rule` is a value of the `gc` parameter.
    pub fn new(rule: &str, geometry: &Geometry) -> Victims {
        let Geometry { pages_per_block, blocks, .. } = *geometry;
        let rule = match rule {
            "fifo" => Rule::Fifo,
            "cost-benefit" => Rule::CostBenefit {
                closed_at: vec![0; blocks as usize],
                by_valid: vec![BTreeSet::new(); pages_per_block as usize + 1],
            },
            _ => Rule::Greedy,
        };
        Victims { rule, queues: Rings::new(pages_per_block + 1, blocks), pages_per_block }
    }

    pub fn contains(&self, block: Block) -> bool {
        self.queues.contains(block.0)
    }

    #[inline]
    pub fn prefetch(&self, block: Block) {
        self.queues.prefetch(block.0);
    }

    pub fn insert(&mut self, block: Block, valid: u32, now: u64) {
        self.queues
            .move_to_back(if matches!(self.rule, Rule::Greedy) { valid } else { 0 }, block.0);
        if let Rule::CostBenefit { closed_at, by_valid } = &mut self.rule {
            closed_at[block.index()] = now;
            by_valid[valid as usize].insert((now, block));
        }
    }

    pub fn remove(&mut self, block: Block, valid: u32) {
        self.queues.remove(block.0);
        if let Rule::CostBenefit { closed_at, by_valid } = &mut self.rule {
            by_valid[valid as usize].remove(&(closed_at[block.index()], block));
        }
    }

    /// Hears that a block, closed or not, has lost a page and has `valid` left.
    #[inline(always)]
    pub fn lost_page(&mut self, block: Block, valid: u32) {
        match self.rule {
            Rule::Greedy if self.contains(block) => self.queues.move_to_back(valid, block.0),
            Rule::CostBenefit { .. } => self.refile(block, valid),
            _ => {}
        }
    }

    fn refile(&mut self, block: Block, valid: u32) {
        if let Rule::CostBenefit { closed_at, by_valid } = &mut self.rule {
            let key = (closed_at[block.index()], block);
            if by_valid[valid as usize + 1].remove(&key) {
                by_valid[valid as usize].insert(key);
            }
        }
    }

    /// A cheap guess at [`best`](Victims::best), and exact unless the rule is cost-benefit.
    pub fn likely(&self) -> Option<Block> {
        (0..=self.pages_per_block).find_map(|queue| self.queues.front(queue)).map(Block)
    }

    /// The block to collect next. `now` counts page writes.
    pub fn best(&self, now: u64) -> Option<Block> {
        let Rule::CostBenefit { by_valid, .. } = &self.rule else {
            return self.likely();
        };
        let scored = by_valid.iter().zip(0..).filter_map(|(blocks, valid)| {
            let &(closed_at, block) = blocks.first()?;
            Some((cost_benefit(now - closed_at, valid, self.pages_per_block), block))
        });
        scored.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, block)| block)
    }
}
