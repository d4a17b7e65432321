//! Synthetic traces: seeded streams of page reads and writes.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::limits::{PAGE_LIMIT, check_page_size};
use crate::source::BATCH_REQUESTS;
use crate::zipf::Zipf;
use crate::{Error, Header, Op, Place, Request, Source};

/// How the next page is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pattern {
    /// Every page is equally likely.
    Uniform,
    /// Page i has a chance proportional to 1 / (i + 1)^alpha.
    Zipf {
        /// The skew, from 0 (uniform) to 10.
        alpha: f64,
    },
    /// A share of the references goes to a share of the pages, the first ones.
    HotCold {
        /// The share of references that are hot.
        refs: f64,
        /// The share of pages that are hot.
        pages: f64,
    },
    /// Ascending pages from page 0, wrapping at the last.
    Sequential {
        /// After this many pages, go on from a random one.
        run: Option<u64>,
    },
    /// All the pages in order, again and again.
    Loop,
}

/// What to generate. The same workload always gives the same trace.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Workload {
    /// How the next page is chosen.
    pub pattern: Pattern,
    /// How many requests, each of one page.
    pub requests: u64,
    /// Page numbers are below this.
    pub pages: u64,
    /// The chance that a request is a write.
    pub write_share: f64,
    /// The relative chances that a write covers 1, 2, … 8 consecutive eighths of its page.
    pub dirty_eighths: [f64; 8],
    /// Renumber the pages so that neighbours in the pattern are far apart on the device.
    pub scatter: bool,
    /// `None` means one buffer page, whatever its size.
    pub page_size: Option<u32>,
    /// The seed of all random choices.
    pub seed: u64,
}

impl Workload {
    /// Only reads, with seed 1. Writes, once asked for, cover whole pages.
    pub fn new(pattern: Pattern, requests: u64, pages: u64) -> Workload {
        Workload {
            pattern,
            requests,
            pages,
            write_share: 0.0,
            dirty_eighths: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
            scatter: false,
            page_size: None,
            seed: 1,
        }
    }

    fn check(&self) -> Result<(), String> {
        let require = |holds: bool, rule: &str| if holds { Ok(()) } else { Err(rule.to_owned()) };
        let is_share = |share| (0.0..=1.0).contains(&share);
        require(self.requests > 0, "a trace needs at least one request")?;
        require((1..=PAGE_LIMIT).contains(&self.pages), "the pages must number from 1 to 2^51")?;
        require(is_share(self.write_share), "the share of writes must be from 0 to 1")?;
        let total_weight: f64 = self.dirty_eighths.iter().sum();
        require(
            total_weight.is_normal() && self.dirty_eighths.iter().all(|&weight| weight >= 0.0),
            "the weights of dirty eighths must not be negative, nor all zero",
        )?;
        self.page_size.map_or(Ok(()), check_page_size)?;
        match self.pattern {
            Pattern::Zipf { alpha } => {
                require((0.0..=10.0).contains(&alpha), "alpha must be from 0 to 10")?;
                // Past this, floating point can no longer tell neighbouring ranks apart.
                require(self.pages <= 1 << 40, "zipf takes at most 2^40 pages")
            }
            Pattern::HotCold { refs, pages } => {
                require(is_share(refs) && is_share(pages), "refs and pages must be from 0 to 1")?;
                let hot = hot_pages(self.pages, pages);
                require(hot > 0 || refs == 0.0, "hot-cold is left with no hot page")?;
                require(hot < self.pages || refs == 1.0, "hot-cold is left with no cold page")
            }
            Pattern::Sequential { run } => require(run != Some(0), "a run needs at least one page"),
            Pattern::Uniform | Pattern::Loop => Ok(()),
        }
    }
}

/// The trace of `workload`.
pub fn generate(workload: &Workload) -> Result<Box<dyn Source>, Error> {
    workload.check().map_err(Error::Usage)?;
    let stream = |number| {
        let mut random = ChaCha8Rng::seed_from_u64(workload.seed);
        random.set_stream(number);
        random
    };
    let alpha = if let Pattern::Zipf { alpha } = workload.pattern { alpha } else { 0.0 };
    Ok(Box::new(Generator {
        header: Header { page_size: workload.page_size, ..Header::default() },
        workload: workload.clone(),
        zipf: Zipf::new(alpha, workload.pages),
        stride: workload.scatter.then(|| golden_stride(workload.pages)),
        page_random: stream(0),
        write_random: stream(1),
        eighths_random: stream(2),
        made: 0,
        last_page: 0,
    }))
}

struct Generator {
    header: Header,
    workload: Workload,
    zipf: Zipf,
    stride: Option<u64>,
    // Separate streams, so that changing the writes leaves the sequence of pages as it was.
    page_random: ChaCha8Rng,
    write_random: ChaCha8Rng,
    eighths_random: ChaCha8Rng,
    made: u64,
    last_page: u64,
}

impl Generator {
    fn next_page(&mut self) -> u64 {
        let (pages, random) = (self.workload.pages, &mut self.page_random);
        self.last_page = match self.workload.pattern {
            Pattern::Uniform => random.random_range(0..pages),
            Pattern::Zipf { .. } => self.zipf.rank(random) - 1,
            Pattern::HotCold { refs, pages: share } => {
                let (hot, is_hot) = (hot_pages(pages, share), random.random_bool(refs));
                random.random_range(if is_hot { 0..hot } else { hot..pages })
            }
            Pattern::Sequential { run: Some(run) } if self.made > 0 => match self.made % run {
                0 => random.random_range(0..pages),
                _ => (self.last_page + 1) % pages,
            },
            Pattern::Sequential { .. } | Pattern::Loop => self.made % pages,
        };
        let scatter = |stride| u128::from(self.last_page) * u128::from(stride) % u128::from(pages);
        self.stride.map_or(self.last_page, |stride| scatter(stride) as u64)
    }

    fn next_eighths(&mut self) -> u8 {
        let weights = &self.workload.dirty_eighths;
        let mut point = self.eighths_random.random::<f64>() * weights.iter().sum::<f64>();
        let mut count = 8;
        for (eighths, &weight) in (1..).zip(weights).filter(|&(_, &weight)| weight > 0.0) {
            (count, point) = (eighths, point - weight);
            if point < 0.0 {
                break;
            }
        }
        0xff >> (8 - count) << self.eighths_random.random_range(0..=8u32 - count)
    }
}

impl Source for Generator {
    fn format(&self) -> &'static str {
        "generated"
    }

    fn header(&self) -> &Header {
        &self.header
    }

    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        batch.clear();
        while batch.len() < BATCH_REQUESTS && self.made < self.workload.requests {
            let number = self.next_page();
            batch.push(if self.write_random.random_bool(self.workload.write_share) {
                Request::new(Op::Write, Place::Page { number, eighths: self.next_eighths() })
            } else {
                Request::new(Op::Read, Place::page(number))
            });
            self.made += 1;
        }
        Ok(())
    }

    fn progress(&self) -> Option<f64> {
        Some(self.made as f64 / self.workload.requests as f64)
    }
}

fn hot_pages(pages: u64, share: f64) -> u64 {
    (pages as f64 * share).round() as u64
}

/// A multiplier that permutes `0..pages`. One near the golden section spreads any prefix evenly.
fn golden_stride(pages: u64) -> u64 {
    let section = (pages as f64 * 0.618_033_988_749_895) as u64;
    let coprime = |&stride: &u64| crate::native::greatest_common_divisor(stride, pages) == 1;
    (section..).find(coprime).expect("pages + 1 is coprime to pages")
}
