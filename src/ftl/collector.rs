//! Garbage collectors from outside nandbed: the trait that they implement, and what they are shown.

use crate::spec::{Parameter, Spec};

/// A garbage collector for the `page` FTL: the rule for which block to reclaim next.
///
/// Add it with [`Registry::with_collector`](crate::Registry::with_collector). A sweep ages a device
/// once and clones it for each run, so a clone must share no state with its original.
pub trait Collector: Clone + Send + 'static {
    /// What selects it, as in `--ftl page:gc=NAME`. It is in lower case.
    const NAME: &'static str;

    /// The parameters that it adds to those of `page`, and that `new` reads from its [`Spec`].
    const PARAMETERS: &'static [Parameter] = &[];

    /// A collector for a device that has just been made or mounted. Draw any random numbers from
    /// `seed`, or a replay will differ from its recording.
    fn new(spec: &Spec, seed: u64) -> Self;

    /// The index in `closed` of the block to reclaim.
    ///
    /// `closed` is in no particular order, and at least one of its blocks holds garbage. `now`
    /// counts the host's page writes, and is the clock of the blocks' times.
    fn victim(&mut self, closed: &[ClosedBlock], now: u64) -> usize;
}

/// An erase block that takes no more writes, and so may be reclaimed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClosedBlock {
    /// Its number on the chip.
    pub number: u32,
    /// The pages that hold current data, which reclaiming it must copy.
    pub valid: u32,
    /// Its other pages, which reclaiming it gains.
    pub garbage: u32,
    /// When it was filled.
    pub closed_at: u64,
    /// When it last lost a valid page, or else `closed_at`.
    pub changed_at: u64,
    /// Its erases since the factory.
    pub erases: u32,
    /// The stream that filled it, from 0 for the host's.
    pub stream: u8,
}

/// A [`Collector`] of any type.
pub trait AnyCollector: Send {
    fn name(&self) -> &'static str;
    fn victim(&mut self, closed: &[ClosedBlock], now: u64) -> usize;
    fn boxed_clone(&self) -> Box<dyn AnyCollector>;
}

impl<C: Collector> AnyCollector for C {
    fn name(&self) -> &'static str {
        C::NAME
    }

    fn victim(&mut self, closed: &[ClosedBlock], now: u64) -> usize {
        Collector::victim(self, closed, now)
    }

    fn boxed_clone(&self) -> Box<dyn AnyCollector> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn AnyCollector> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}

/// All that is known of a [`Collector`] before it is built.
#[derive(Clone, Copy, Debug)]
pub struct CollectorEntry {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub build: fn(&Spec, u64) -> Box<dyn AnyCollector>,
}

impl CollectorEntry {
    pub fn of<C: Collector>() -> CollectorEntry {
        let build = |spec: &Spec, seed| Box::new(C::new(spec, seed)) as _;
        CollectorEntry { name: C::NAME, parameters: C::PARAMETERS, build }
    }
}

/// A registry holds one collector of each name.
impl PartialEq for CollectorEntry {
    fn eq(&self, other: &CollectorEntry) -> bool {
        self.name == other.name
    }
}
