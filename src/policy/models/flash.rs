//! Naive models of the flash-aware policies.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::mem::take;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::world::{Model, Page, Stateless, World, add_ghost, lowest, remove};
use crate::{Frame, PageId};

pub fn model(name: &str) -> Option<Box<dyn Model>> {
    Some(match name {
        "cflru" => Box::new(Stateless(|w| cflru(w, w.share("window"), |page| page.last))),
        "cflru-c" => Box::new(Stateless(|w| cflru(w, w.share("window"), |page| page.freq))),
        "cflru-e" => Box::new(Stateless(cflru_e)),
        "dl-cflru-e" => Box::new(Stateless(|w| w.oldest_clean(w.pages).unwrap_or(cflru_e(w)))),
        "gdlru" => Box::new(Stateless(|w| lowest(w.pages, |page| w.dirty_subpages(page)))),
        "clru" => Box::new(Stateless(clru)),
        "epra" => Box::new(Stateless(|w| epra(w, |_| 1.0))),
        "hdc" => Box::new(Stateless(|w| epra(w, |page| page.freq as f64))),
        "lru-wsr" => Box::<LruWsr>::default(),
        "ccf-lru" => Box::<CcfLru>::default(),
        "ad-lru" => Box::<AdLru>::default(),
        "pr-lru" => Box::<PrLru>::default(),
        "casa" => Box::<Casa>::default(),
        "fab" => Box::new(Fab),
        "cfdc" => Box::<Cfdc>::default(),
        "apra" => Box::<Apra>::default(),
        "fapra" => Box::new(Fapra),
        "watt" => Box::<Watt>::default(),
        _ => return None,
    })
}

fn cflru(w: &World, window: usize, score: impl Fn(&Page) -> u64) -> Frame {
    w.oldest_clean(w.oldest(window)).unwrap_or(lowest(w.oldest(window), score))
}

fn cflru_e(w: &World) -> Frame {
    cflru(w, w.share("window"), |page| w.erase_count(page.frame).into())
}

fn clru(w: &World) -> Frame {
    let mean = |dirty: bool| {
        let is_all = w.spec.word("scope") == "buffer";
        let peers = w.pages.iter().filter(|page| is_all || w.is_dirty(page.frame) == dirty);
        peers.clone().map(|page| page.last as f64).sum::<f64>() / peers.count() as f64
    };
    let means = [mean(false), mean(true)];
    lowest(w.pages, |page| {
        let dirty = w.is_dirty(page.frame);
        (page.last as f64 > means[usize::from(dirty)], dirty, page.freq)
    })
}

fn epra(w: &World, factor: fn(&Page) -> f64) -> Frame {
    lowest(w.oldest(w.spec.whole("candidates") as usize), |page| {
        let cost = w.setup.read_us * f64::from(w.setup.subpages)
            + w.setup.program_us * w.dirty_subpages(page);
        cost / (w.now() - page.last) as f64 * factor(page)
    })
}

/// A page's flag says that it is cold.
#[derive(Default)]
struct LruWsr(Vec<Frame>);

impl Model for LruWsr {
    fn load(&mut self, frame: Frame, w: &mut World) {
        self.hit(frame, w);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.forget(frame, w);
        self.0.push(frame);
        w.at(frame).flag = false;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        while w.is_dirty(self.0[0]) && !w.get(self.0[0]).flag {
            w.at(self.0[0]).flag = true;
            self.0.rotate_left(1);
        }
        self.0[0]
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        remove(&mut self.0, frame);
    }
}

/// A page's flag says that it is hot.
#[derive(Default)]
struct CcfLru {
    cold_clean: Vec<Frame>,
    mixed: Vec<Frame>,
}

impl Model for CcfLru {
    fn load(&mut self, frame: Frame, w: &mut World) {
        if w.is_dirty(frame) { &mut self.mixed } else { &mut self.cold_clean }.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.forget(frame, w);
        self.mixed.push(frame);
        w.at(frame).flag = true;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let scans = self.cold_clean.is_empty();
        while scans && !self.mixed.is_empty() {
            let head = self.mixed.remove(0);
            if !take(&mut w.at(head).flag) {
                return head;
            }
            self.load(head, w);
        }
        self.cold_clean[0]
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        remove(&mut self.cold_clean, frame);
        remove(&mut self.mixed, frame);
    }
}

#[derive(Default)]
struct AdLru {
    cold: Vec<Frame>,
    hot: Vec<Frame>,
}

impl Model for AdLru {
    fn load(&mut self, frame: Frame, w: &mut World) {
        self.cold.push(frame);
        w.at(frame).flag = true;
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.forget(frame, w);
        self.hot.push(frame);
        w.at(frame).flag = true;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let is_cold = self.cold.len() > w.share("min-cold") || self.hot.is_empty();
        let list = if is_cold { &mut self.cold } else { &mut self.hot };
        w.first_clean(list).unwrap_or_else(|| {
            while take(&mut w.at(list[0]).flag) {
                list.rotate_left(1);
            }
            list[0]
        })
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        assert!(remove(&mut self.cold, frame) || remove(&mut self.hot, frame));
    }
}

#[derive(Default)]
struct PrLru {
    hot: Vec<Frame>,
    cold: Vec<Frame>,
    victim: Vec<Frame>,
}

impl Model for PrLru {
    fn load(&mut self, frame: Frame, w: &mut World) {
        if self.cold.len() == w.share("cold") {
            self.victim.push(self.cold.remove(0));
        }
        self.cold.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.forget(frame, w);
        if self.hot.len() == w.share("hot") {
            let window = self.hot.iter().take(w.spec.whole("window") as usize).zip(1..);
            let window: Vec<_> =
                window.map(|(&frame, i)| Page { count: i, ..w.get(frame) }).collect();
            let (q, mean) = (w.spec.number("q"), w.now() as f64 / w.distinct_pages() as f64);
            let s = |x: f64| 1.0 / (1.0 + x.exp());
            let least_likely = lowest(&window, |page| {
                let (freq, weight) =
                    (page.freq as f64, if w.is_dirty(page.frame) { q } else { 1.0 });
                let closeness = s((page.last - page.first) as f64 / freq) + s(page.gap as f64);
                (page.count as f64).log2() * weight * closeness + 1.0 / (1.0 + freq / mean)
            });
            remove(&mut self.hot, least_likely);
            self.victim.push(least_likely);
        }
        self.hot.push(frame);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        w.first_clean(&self.victim).unwrap_or([&self.victim[..], &self.cold, &self.hot].concat()[0])
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        assert!(
            [&mut self.hot, &mut self.cold, &mut self.victim]
                .into_iter()
                .any(|list| remove(list, frame))
        );
    }
}

#[derive(Default)]
struct Casa {
    target: Option<f64>,
}

impl Model for Casa {
    fn hit(&mut self, frame: Frame, w: &mut World) {
        let was_dirty = |other| {
            if other == frame { w.dirty_mask_before(frame) != 0 } else { w.is_dirty(other) }
        };
        let dirty = w.pages.iter().filter(|page| was_dirty(page.frame)).count() as f64;
        let (clean, frames) = (w.pages.len() as f64 - dirty, w.setup.frames as f64);
        let (read, write) = (w.setup.read_us, w.setup.program_us);
        let target = self.target.get_or_insert(frames / 2.0);
        if !w.is_write() && !was_dirty(frame) {
            *target = frames.min(*target + read / (read + write) * dirty / clean);
        } else if w.is_write() && was_dirty(frame) {
            *target = (*target - write / (read + write) * clean / dirty).max(0.0);
        }
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let (dirty, clean): (Vec<Page>, Vec<_>) =
            w.pages.iter().partition(|page| w.is_dirty(page.frame));
        let is_enough = clean.len() as f64 >= self.target.unwrap_or(w.setup.frames as f64 / 2.0);
        if !clean.is_empty() && (is_enough || dirty.is_empty()) { clean[0] } else { dirty[0] }.frame
    }
}

/// The volume of the page in `frame`, and which run of `size` pages it is in.
fn run_of(frame: Frame, size: u64, w: &World) -> (u32, u64) {
    (w.address(frame).volume, w.address(frame).number / size)
}

struct Fab;

impl Fab {
    fn group(frame: Frame, w: &World) -> Vec<Page> {
        let block = |frame| run_of(frame, w.setup.pages_per_block, w);
        w.pages.iter().copied().filter(|page| block(page.frame) == block(frame)).collect()
    }
}

impl Model for Fab {
    fn victim(&mut self, w: &mut World) -> Frame {
        lowest(w.pages, |page| {
            let group = Fab::group(page.frame, w);
            (Reverse(group.len()), group.iter().map(|page| page.last).max())
        })
    }

    fn victims(&mut self, w: &mut World) -> Vec<Frame> {
        let mut group = Fab::group(self.victim(w), w);
        group.sort_by_key(|page| w.address(page.frame));
        group.iter().map(|page| page.frame).collect()
    }
}

#[derive(Default)]
struct Cfdc {
    working: Vec<Frame>,
    priority: Vec<Frame>,
    /// Each cluster's birth and members, eldest first.
    clusters: Vec<(u64, Vec<Frame>)>,
    /// The birth of the pinned cluster, which may be gone.
    pinned: u64,
    clock: u64,
}

impl Cfdc {
    fn arrive(&mut self, page: Frame, w: &World) {
        self.priority.push(page);
        if w.is_dirty(page) {
            self.clock += 1;
            let run = |frame| run_of(frame, w.spec.whole("cluster"), w);
            match self.clusters.iter_mut().find(|(_, members)| run(members[0]) == run(page)) {
                Some((_, members)) => members.push(page),
                None => self.clusters.push((self.clock, vec![page])),
            }
        }
    }
}

impl Model for Cfdc {
    fn load(&mut self, frame: Frame, w: &mut World) {
        self.working.push(frame);
        if self.working.len() > w.setup.frames - w.share("window") {
            let head = self.working.remove(0);
            self.arrive(head, w);
        }
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        if w.spec.word("hit") == "promote" || self.working.contains(&frame) {
            self.forget(frame, w);
            self.load(frame, w);
        } else if w.is_dirty(frame) && w.dirty_mask_before(frame) == 0 {
            self.forget(frame, w);
            self.arrive(frame, w);
        }
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let score = |(birth, members): &(u64, Vec<Frame>)| {
            let distance =
                |pair: &[Frame]| w.address(pair[0]).number.abs_diff(w.address(pair[1]).number);
            let sum = if members.len() == 1 { 1 } else { members.windows(2).map(distance).sum() };
            sum as f64 / (members.len().pow(2) as u64 * (self.clock - birth)) as f64
        };
        if let Some(clean) = w.first_clean(&self.priority) {
            return clean;
        }
        let pinned = self.clusters.iter().find(|cluster| cluster.0 == self.pinned);
        let cluster =
            pinned.or(self.clusters.iter().min_by(|a, b| score(a).total_cmp(&score(b)))).unwrap();
        self.pinned = cluster.0;
        cluster.1[0]
    }

    fn forget(&mut self, frame: Frame, w: &mut World) {
        assert!(remove(&mut self.working, frame) || remove(&mut self.priority, frame));
        self.cleaned(frame, w);
    }

    fn cleaned(&mut self, frame: Frame, _: &mut World) {
        self.clusters.iter_mut().for_each(|(_, members)| _ = remove(members, frame));
        self.clusters.retain(|(_, members)| !members.is_empty());
    }
}

#[derive(Default)]
struct Apra {
    ghosts: Vec<(PageId, bool)>,
    window: Option<usize>,
}

impl Model for Apra {
    fn miss(&mut self, page: PageId, w: &mut World) {
        let window = self.window.get_or_insert(w.share("window"));
        if remove(&mut self.ghosts, (page, true)) {
            *window = (*window + 1).min(w.setup.frames);
        } else if remove(&mut self.ghosts, (page, false)) {
            *window = (*window - 1).max(1);
        }
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let victim = cflru(w, self.window.unwrap(), |page| page.last);
        add_ghost(&mut self.ghosts, (w.page(victim), w.is_dirty(victim)), w.setup.frames);
        victim
    }
}

struct Fapra;

impl Model for Fapra {
    fn hit(&mut self, frame: Frame, w: &mut World) {
        let page = w.at(frame);
        page.value = 1.0 + page.value * 2f64.powf(-(page.gap as f64) / 2.0);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let u = |page: &Page| w.dirty_subpages(page) / f64::from(w.setup.subpages);
        let all_are_full = w.pages.iter().all(|page| u(page) == 1.0);
        let (emin, emax) = (f64::from(w.erase_range().0), f64::from(w.erase_range().1));
        let score = |page: &Page| {
            let dirt = if all_are_full { 0.0 } else { ((1.0 - u(page)) / (1.0 + u(page))).log2() };
            let wear = (emax - emin + 1.0) / (f64::from(w.erase_count(page.frame)) - emin + 1.0);
            (w.now() - page.last) as f64 / 2.0 - page.value.log2() + dirt + wear.log2()
        };
        let candidates = w.pages.iter().filter(|page| all_are_full || u(page) < 1.0);
        let highest = candidates.clone().map(score).fold(f64::MIN, f64::max);
        candidates.clone().find(|page| score(page) >= highest - 1e-9).unwrap().frame
    }
}

#[derive(Default)]
struct Watt {
    /// Each page's reference log and write log, newest first.
    logs: HashMap<Frame, [Vec<u64>; 2]>,
    random: Option<ChaCha8Rng>,
    misses: u64,
    epoch: u64,
}

impl Model for Watt {
    fn miss(&mut self, _: PageId, w: &mut World) {
        self.misses += 1;
        self.epoch = self.misses / (w.setup.frames as u64 / 4).max(1);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        self.logs.remove(&frame);
        self.hit(frame, w);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        let logs = self.logs.entry(frame).or_default().iter_mut().zip([8, 4]);
        for (log, length) in logs.take(if w.is_write() { 2 } else { 1 }) {
            log.insert(0, self.epoch);
            log.dedup();
            log.truncate(length);
        }
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let random = self.random.get_or_insert_with(|| ChaCha8Rng::seed_from_u64(w.setup.seed));
        let draws =
            [(); 8].map(|()| (u128::from(random.next_u64()) * w.setup.frames as u128) >> 64);
        let drawn = draws.map(|draw| w.get(Frame(draw as u32)));
        let rate = |(entry, i): (&u64, u32)| if i == 1 { 0.1 } else { i.into() } / (self.epoch - entry + 1) as f64;
        let value = |log: &Vec<u64>| log.iter().zip(1..).map(rate).fold(0.0, f64::max);
        lowest(&drawn, |page| {
            let [references, writes] = &self.logs[&page.frame];
            (value(references) + w.spec.number("write-weight") * value(writes), page.last)
        })
    }
}
