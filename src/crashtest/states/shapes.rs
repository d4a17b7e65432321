//! The crashes that are worth trying first, in the order in which to try them.
//!
//! After each call, a few kinds of loss are offered. Each offer has a *shape*, at three levels of
//! detail: the last call and what is lost; the calls around it too; the files' names too. One offer
//! of every shape comes before a second of any, coarse shapes before fine, and rare before common.
//!
//! Shapes say little of a program that does everything once, to many files. So a share of the first
//! offers loses one call to each file alone, at the *last chance*: when most has come to rely on it.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::iter;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::crash::Crash;
use super::timeline::{Call, EffectId, NodeId, Timeline, Verb};
use super::wording::pattern;

/// How many of the latest steps make up a shape. A run of like calls on one file is one step.
const RECENT_STEPS: usize = 4;
/// Up to this many unsynced calls are each offered to be lost alone. Of more, as many are chosen.
const MOST_LOST_ALONE: usize = 8;
/// Shapes that differ only in names, at most. Random names would make one of every offer.
const MOST_NAMINGS: usize = 256;
/// How many of a shape's earliest offers are remembered.
const EARLIEST: usize = 3;

/// One in this many offers is a last chance, while there are any.
const LAST_CHANCE_EVERY: usize = 4;
/// The coarse shapes of last chances, in the order in which they are tried.
const LAST_CHANCES: [u64; 2] = [1, 2];

/// A crash, in few bytes.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub cut: u32,
    loss: Loss,
}

#[derive(Clone, Copy, Debug)]
enum Loss {
    Nothing,
    /// All that is unsynced, or all such data. The last call overtakes all that if it is spared.
    All {
        only_data: bool,
        spares_last: bool,
    },
    Call(u32),
    /// A torn write.
    Effect(EffectId),
    /// A few effects, chosen with this seed.
    Random(u32),
}

impl Offer {
    pub fn crash(self, timeline: &Timeline) -> Crash {
        let cut = self.cut as usize;
        match self.loss {
            Loss::Nothing => Crash::at(timeline, cut),
            Loss::Call(call) => {
                Crash::losing(timeline, cut, timeline.calls[call as usize].effects())
            }
            Loss::Effect(effect) => Crash::losing(timeline, cut, [effect]),
            Loss::All { only_data, spares_last } => {
                let mut spared = FxHashSet::default();
                spared.extend(timeline.calls[cut - 1].effects().filter(|_| spares_last));
                let lost = timeline.unsynced(cut).rev().filter(|&effect| {
                    if spared.remove(&effect) {
                        spared.extend(timeline.requirements_of(effect));
                        return false;
                    }
                    !only_data || timeline.effects[effect].what.is_data()
                });
                Crash::losing(timeline, cut, lost)
            }
            Loss::Random(seed) => {
                let mut random = ChaCha8Rng::seed_from_u64(seed.into());
                let chance = (3.0 / timeline.unsynced(cut).count() as f64).min(0.5);
                let lost = timeline.unsynced(cut).filter(|_| random.random_bool(chance));
                Crash::losing(timeline, cut, lost)
            }
        }
    }
}

/// A shape at its finest level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeId(usize);

struct Shape {
    /// The coarser shapes that it belongs to.
    coarse: u64,
    middle: u64,
    count: usize,
    /// Drawn evenly from all its offers.
    sample: Vec<Offer>,
    earliest: Vec<Offer>,
}

pub struct Shapes {
    shapes: Vec<Shape>,
    ids: FxHashMap<(u64, u64), ShapeId>,
    /// How many fine shapes each middle one has.
    namings: FxHashMap<u64, usize>,
    sample_size: usize,
    random: ChaCha8Rng,
}

impl Shapes {
    /// Keeps up to `sample_size` offers of each shape.
    pub fn of(timeline: &Timeline, sample_size: usize, seed: u64) -> Shapes {
        let mut shapes = Shapes {
            shapes: Vec::new(),
            ids: FxHashMap::default(),
            namings: FxHashMap::default(),
            sample_size,
            random: ChaCha8Rng::seed_from_u64(seed),
        };
        let mut walk = Walk::new(timeline);
        shapes.add(Offer { cut: timeline.first as u32, loss: Loss::Nothing }, [0; 3]);
        for cut in timeline.first + 1..=timeline.last_cut() {
            walk.advance(cut);
            for (loss, kinds, names) in walk.losses(&mut shapes.random) {
                shapes.add(Offer { cut: cut as u32, loss }, walk.shape(kinds, names));
            }
            if let Some((offer, shape)) = walk.last_chance() {
                shapes.add(offer, shape);
            }
        }
        shapes
    }

    fn add(&mut self, offer: Offer, [coarse, middle, mut fine]: [u64; 3]) {
        let namings = self.namings.entry(middle).or_default();
        if *namings >= MOST_NAMINGS && !self.ids.contains_key(&(middle, fine)) {
            fine = 0;
        }
        let ShapeId(index) = *self.ids.entry((middle, fine)).or_insert_with(|| {
            *namings += 1;
            let (sample, earliest) = (Vec::new(), Vec::new());
            self.shapes.push(Shape { coarse, middle, count: 0, sample, earliest });
            ShapeId(self.shapes.len() - 1)
        });
        let shape = &mut self.shapes[index];
        if shape.count < EARLIEST {
            shape.earliest.push(offer);
        }
        shape.count += 1;
        // Reservoir sampling, which also shuffles.
        let place = self.random.random_range(0..shape.count);
        if shape.sample.len() < self.sample_size {
            shape.sample.push(offer);
            shape.sample.swap(place, shape.count - 1);
        } else if let Some(replaced) = shape.sample.get_mut(place) {
            *replaced = offer;
        }
    }

    /// The offers, best first.
    pub fn in_order(&self) -> impl Iterator<Item = (Offer, ShapeId)> {
        let mut counts: FxHashMap<u64, usize> = FxHashMap::default();
        for shape in &self.shapes {
            for coarser in [shape.coarse, shape.middle] {
                *counts.entry(coarser).or_default() += shape.count;
            }
        }
        // Each shape's place among its siblings, at the fine level and then at the middle one.
        let mut order: Vec<_> = self.shapes.iter().enumerate().map(|it| ([0, 0], it)).collect();
        order.sort_by_key(|(_, (_, shape))| shape.count);
        let mut places = FxHashMap::default();
        let mut next_place = |parent| *places.entry(parent).and_modify(|it| *it += 1).or_insert(0);
        order.iter_mut().for_each(|(place, (_, shape))| place[0] = next_place(shape.middle));
        order.sort_by_key(|&(place, (_, shape))| (place[0], counts[&shape.middle]));
        order.iter_mut().for_each(|(place, (_, shape))| place[1] = next_place(shape.coarse));
        order.sort_by_key(|&(place, (_, shape))| (place, counts[&shape.coarse]));

        let of_kind = |kind| order.iter().filter(move |(_, (_, shape))| shape.coarse == kind);
        let last_chances = LAST_CHANCES.into_iter().flat_map(of_kind);
        let last_chances = last_chances.map(|(_, (id, shape))| (shape.sample[0], ShapeId(*id)));
        let mut last_chances = Vec::from_iter(last_chances).into_iter();
        let rounds = (0..).map_while(move |round| {
            order.retain(|(_, (_, shape))| round < shape.sample.len());
            let offers = order.iter().map(|(_, (id, shape))| (shape.sample[round], ShapeId(*id)));
            Some(Vec::from_iter(offers)).filter(|offers| !offers.is_empty())
        });
        rounds.flatten().zip(1..).flat_map(move |(offer, number): (_, usize)| {
            let is_due = number % (LAST_CHANCE_EVERY - 1) == 0;
            iter::once(offer).chain(is_due.then(|| last_chances.next()).flatten())
        })
    }

    /// The first few offers of a shape.
    pub fn earliest(&self, ShapeId(index): ShapeId) -> &[Offer] {
        &self.shapes[index].earliest
    }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Goes through the cuts in order, and knows what is unsynced at each.
struct Walk<'a> {
    timeline: &'a Timeline,
    cut: usize,
    /// For each call: a hash of its process and its paths, with their numbers left out.
    labels: Vec<u64>,
    /// For each sync, the calls that it leaves wholly durable.
    completed_by: FxHashMap<usize, Vec<usize>>,
    unsynced: BTreeSet<usize>,
    /// The latest write to each node, and the latest call that gave it a new name.
    last_write: FxHashMap<NodeId, usize>,
    last_naming: FxHashMap<NodeId, usize>,
    steps: Vec<(Verb, NodeId)>,
}

impl<'a> Walk<'a> {
    fn new(timeline: &'a Timeline) -> Walk<'a> {
        let label = |call: &Call| hash((&call.logged.process, pattern(call.last_path())));
        Walk {
            timeline,
            cut: timeline.first,
            labels: timeline.calls.iter().map(label).collect(),
            completed_by: FxHashMap::default(),
            unsynced: BTreeSet::new(),
            last_write: FxHashMap::default(),
            last_naming: FxHashMap::default(),
            steps: Vec::new(),
        }
    }

    fn advance(&mut self, cut: usize) {
        let (index, call) = (cut - 1, &self.timeline.calls[cut - 1]);
        self.cut = cut;
        for completed in self.completed_by.remove(&index).unwrap_or_default() {
            self.unsynced.remove(&completed);
        }
        if let Some(last_sync) = self.last_unsynced_cut(call) {
            self.unsynced.insert(index);
            self.completed_by.entry(last_sync).or_default().push(index);
        }
        if call.verb.is_write() {
            self.last_write.insert(call.node, index);
        } else if call.new_path.is_some() {
            self.last_naming.insert(call.node, index);
        }
        if self.steps.last() != Some(&(call.verb, call.node)) {
            self.steps.drain(..self.steps.len().saturating_sub(RECENT_STEPS - 1));
            self.steps.push((call.verb, call.node));
        }
    }

    /// The last cut that can lose any of `call`, which is also the number of the sync that ends that.
    fn last_unsynced_cut(&self, call: &Call) -> Option<usize> {
        let syncs = call.effects().map(|effect| self.timeline.effects[effect].synced_by);
        syncs.map(|sync| sync.map_or(self.timeline.last_cut(), |sync| sync as usize)).max()
    }

    /// The offer that loses the last call alone, as late as that can show, and its shape.
    fn last_chance(&self) -> Option<(Offer, [u64; 3])> {
        let (index, call) = (self.cut - 1, &self.timeline.calls[self.cut - 1]);
        let died = self.timeline.nodes[call.node].died.filter(|&died| died > index);
        let cut = self.last_unsynced_cut(call)?.min(died.unwrap_or(usize::MAX));
        let coarse = LAST_CHANCES[usize::from(!call.verb.is_write())];
        let shape = [coarse, hash((coarse, call.verb)), self.labels[index]];
        Some((Offer { cut: cut as u32, loss: Loss::Call(index as u32) }, shape))
    }

    /// The losses to offer here, each with a hash of the kinds of what is lost, and of its names.
    fn losses(&mut self, random: &mut ChaCha8Rng) -> Vec<(Loss, u64, u64)> {
        let (chosen, last) = (self.choose_unsynced(random), self.cut - 1);
        let mut losses = vec![(Loss::Nothing, hash("nothing"), 0)];
        let verbs = || chosen.iter().map(|&call| self.timeline.calls[call].verb);
        let has_data = verbs().any(Verb::is_write);
        let has_more = verbs().any(|verb| !verb.is_write());
        for (only_data, is_there) in [(true, has_data), (false, has_more)] {
            let can_overtake = chosen.len() > 1 && chosen.contains(&last);
            for spares_last in [false, true] {
                if is_there && (can_overtake || !spares_last) {
                    let kinds = hash(("all", only_data, spares_last, has_data));
                    losses.push((Loss::All { only_data, spares_last }, kinds, 0));
                }
            }
        }
        for &index in &chosen {
            let (kinds, names) = (self.relation(index), self.labels[index]);
            losses.push((Loss::Call(index as u32), hash(("call", kinds)), names));
            // A write is torn everywhere when it is the last call, and later only at its ends.
            let effects = self.timeline.calls[index].effects();
            let count = effects.len();
            for (place, effect) in effects.enumerate().filter(|_| count > 1) {
                let ends = (place == 0, place + 1 == count);
                if index == last || ends != (false, false) {
                    losses.push((Loss::Effect(effect), hash(("torn", kinds, ends)), names));
                }
            }
        }
        if chosen.len() > 2 {
            losses.push((Loss::Random(random.random()), hash("random"), 0));
        }
        losses
    }

    /// The unsynced calls to lose alone: all, or else the latest, the oldest, the last write to the
    /// file at hand, and some at random.
    fn choose_unsynced(&mut self, random: &mut ChaCha8Rng) -> BTreeSet<usize> {
        let mut chosen = BTreeSet::new();
        if self.unsynced.len() <= MOST_LOST_ALONE {
            chosen.extend(&self.unsynced);
        } else if let Some(&oldest) = self.unsynced.first() {
            let at_hand = self.last_write.get(&self.timeline.calls[self.cut - 1].node);
            chosen.extend(self.unsynced.iter().rev().take(MOST_LOST_ALONE / 2));
            chosen.extend(at_hand.filter(|call| self.unsynced.contains(call)));
            chosen.insert(oldest);
            for _ in chosen.len()..MOST_LOST_ALONE {
                chosen.extend(self.unsynced.range(random.random_range(oldest..self.cut)..).next());
            }
        }
        // Nobody can miss a write to a file that is gone.
        chosen.retain(|index| {
            let call = &self.timeline.calls[*index];
            let is_gone = self.timeline.nodes[call.node].died.is_some_and(|died| died < self.cut);
            !(call.verb.is_write() && is_gone && self.unsynced.remove(index))
        });
        chosen
    }

    /// What the call `lost` is, and what has happened since that could make its loss matter.
    fn relation(&self, lost: usize) -> u64 {
        let (call, last) = (&self.timeline.calls[lost], &self.timeline.calls[self.cut - 1]);
        let is_renamed = self.last_naming.get(&call.node).is_some_and(|&naming| naming > lost);
        let is_promised = self.timeline.printed_at(self.cut) > call.logged.printed;
        hash((call.verb, call.node == last.node, is_renamed, is_promised))
    }

    /// The shape of a loss here, from coarse to fine.
    fn shape(&self, lost_kinds: u64, lost_names: u64) -> [u64; 3] {
        let (calls, cut) = (&self.timeline.calls, self.cut);
        let has_printed = !self.timeline.printed_just_before(cut).is_empty();
        let coarse = hash((calls[cut - 1].verb, has_printed, lost_kinds));
        let recent = self.steps.iter().fold(coarse, |sum, (verb, _)| hash((sum, verb)));
        let middle = hash((recent, calls.get(cut).map(|next| next.verb)));
        [coarse, middle, hash((self.labels[cut - 1], lost_names))]
    }
}
