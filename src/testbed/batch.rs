//! A replay's requests, a batch at a time. Each method counts exactly as [`Testbed::apply`] would.

use std::ops::Range;

use multiversion::multiversion;
use nandbed_capture::{CallKind, PageBatch, Request};

use super::Testbed;
use crate::buffer::{Lookahead, Payload, Served};
use crate::error::Result;
use crate::nand::NoData;

/// A request that the device refuses does not end a replay, just as it does not end a live program.
/// The report counts it.
fn go_on(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| if error.is_device_fault() { Ok(()) } else { Err(error) })
}

impl Testbed<NoData> {
    /// Serves any requests.
    pub fn play(&mut self, requests: &[Request]) -> Result<()> {
        if self.config.device.is_raw() {
            let geometry = self.config.device.chip.geometry();
            return requests
                .iter()
                .try_for_each(|request| go_on(self.replay_raw(request, &geometry)));
        }
        match self.config.arrivals {
            None => self.play_each(requests, |it, request| it.apply(request, &mut Payload::None)),
            Some(_) => self.play_each(requests, Testbed::apply_queued),
        }
    }

    #[inline(never)]
    fn play_each(
        &mut self,
        requests: &[Request],
        apply: impl Fn(&mut Self, &Request) -> Result<()>,
    ) -> Result<()> {
        let mut lookahead = Lookahead::new(requests);
        while let Some(group) = lookahead.next(&mut self.buffer) {
            for request in group {
                go_on(apply(self, request))?;
            }
        }
        Ok(())
    }

    /// Serves single-page requests, and meters them many at a time.
    pub fn play_pages(&mut self, batch: &PageBatch) -> Result<()> {
        if !self.buffer.takes_single_pages() || self.config.arrivals.is_some() {
            return self.play(&batch.requests().collect::<Vec<_>>());
        }
        let mut next = 0;
        while next < batch.len() {
            // The last request goes the slow way, since the next batch may continue its call.
            let count = self.requests_to_milestone().min((batch.len() - 1 - next) as u64) as usize;
            if count > 0 && self.buffer.takes_single_pages() {
                next += self.apply_single_pages(batch, next..next + count)?;
            }
            go_on(self.apply(&batch.request(next), &mut Payload::None))?;
            next += 1;
        }
        Ok(())
    }

    /// Serves `part` of `batch`, or less if the device fails, and says how many requests that was.
    fn apply_single_pages(&mut self, batch: &PageBatch, part: Range<usize>) -> Result<usize> {
        let (buffer, meter) = (&mut self.buffer, &mut self.meter);
        meter.stopwatch.begin(CallKind::Other, buffer.device.time_ns());
        let Served { references, outcome } =
            buffer.access_single_pages(batch, part.clone(), meter.stopwatch.reads_and_writes())?;
        let served = part.start..part.start + (references[0] + references[1]) as usize;
        meter.stopwatch.skip_to(buffer.device.time_ns());
        meter.requests += served.len() as u64;
        let (earliest, latest) = span(&batch.times_ns()[served.clone()]);
        meter.times = (meter.times.0.min(earliest), meter.times.1.max(latest));

        let unused =
            unused_eighths(&batch.eighths()[served.clone()], &batch.is_write()[served.clone()]);
        let eighth = u64::from(self.config.buffer.page_size / 8);
        let [read, written] = [0, 1].map(|kind| (8 * references[kind] - unused[kind]) * eighth);
        let file = buffer.counts.files.of(batch.file());
        file.read_bytes += read;
        file.write_bytes += written;
        meter.app_bytes[CallKind::Read as usize] += read;
        meter.app_bytes[CallKind::Write as usize] += written;
        go_on(outcome.inspect_err(|error| self.note_refusal(error))).map(|()| served.len())
    }
}

/// The least and the greatest of `times`.
#[multiversion(targets = "simd")]
fn span(times: &[u64]) -> (u64, u64) {
    let (mut least, mut most) = (u64::MAX, 0);
    for &time in times {
        (least, most) = (least.min(time), most.max(time));
    }
    (least, most)
}

/// How many eighths of their pages the reads leave out, and how many the writes do.
fn unused_eighths(masks: &[u8], is_write: &[bool]) -> [u64; 2] {
    if masks.iter().fold(0xff, |common, mask| common & mask) == 0xff {
        return [0, 0];
    }
    let (mut all, mut by_writes) = (0, 0);
    // Eight requests at a time, as the bytes of a word.
    let ((words, last_masks), (kinds, last_kinds)) = (masks.as_chunks(), is_write.as_chunks());
    let whole = words.iter().zip(kinds).map(|(&masks, kinds): (_, &[bool; 8])| {
        (!u64::from_ne_bytes(masks), u64::from_ne_bytes(kinds.map(u8::from)))
    });
    let rest = last_masks.iter().zip(last_kinds).map(|(&mask, &is)| (u64::from(!mask), is.into()));
    whole.chain(rest).for_each(|(unused, writes)| {
        all += u64::from(unused.count_ones());
        by_writes += u64::from((unused & (writes * 0xff)).count_ones());
    });
    [all - by_writes, by_writes]
}

#[cfg(test)]
mod tests {
    use nandbed_capture::{FileId, Header, Op, Place, SyncScope};
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::buffer::{FetchOnWrite, Frame, Map, Policy, View};
    use crate::config::{Capacity, Config, DeviceSettings, RunSettings};
    use crate::error::{Error, PolicyError};
    use crate::ftl::{Device, Start};
    use crate::policy::Registry;
    use crate::results::Report;

    fn any_config(random: &mut ChaCha8Rng) -> Config {
        let registry = Registry::default();
        let online: Vec<_> =
            registry.entries().iter().filter(|entry| !entry.is_offline()).collect();
        let settings = RunSettings {
            policy: online.choose(random).map(|entry| entry.name.into()),
            frames: [0, 1, 7, 100].choose(random).copied(),
            page_size: [4096, 4096, 4096, 8192].choose(random).copied(),
            fetch_on_write: [FetchOnWrite::Partial, FetchOnWrite::Always].choose(random).copied(),
            device: DeviceSettings {
                ftl: ["none", "page", "dftl"].choose(random).map(|&ftl| ftl.into()),
                chip: Some("k9f1208".into()),
                capacity: Some(Capacity::Bytes(6 << 20)),
                ..Default::default()
            },
            ..RunSettings::default()
        };
        let device = settings.device.resolve(None, Start::Full, &Registry::default()).unwrap();
        let mut config = settings.resolve(device, &registry, None).unwrap();
        config.buffer.map = Map::Packed;
        config.warmup = *[0, 0, 1, 777].choose(random).unwrap();
        // Some devices wear out, in the middle of a batch.
        config.device.faults.wear_out = random.random_bool(0.3);
        config.device.chip.endurance = 2;
        config
    }

    /// Single-page requests, or now and then a sync or a request that goes on with the call before it.
    fn any_batch(random: &mut ChaCha8Rng, clock: &mut u64, may_write: bool) -> Vec<Request> {
        let file = FileId(*[0, 0, 1].choose(random).unwrap());
        if may_write && random.random_ratio(1, 5) {
            let op = *[Op::Sync(SyncScope::File), Op::Write].choose(random).unwrap();
            let place = if op == Op::Write { Place::page(3) } else { Place::NOWHERE };
            return vec![Request { file, chained: op == Op::Write, ..Request::new(op, place) }];
        }
        let first_page = *[0, 0, 1 << 40].choose(random).unwrap();
        let [write_share, partial_share, jump_share] =
            [0.4, 0.5, 0.01].map(|share| *[0.0, share].choose(random).unwrap());
        let len = random.random_range(1..400);
        let request = |_| {
            *clock += random.random_range(0..1_000_000_000);
            let op =
                if may_write && random.random_bool(write_share) { Op::Write } else { Op::Read };
            let is_partial = random.random_bool(partial_share);
            let eighths = if is_partial { random.random_range(1..=0xff) } else { 0xff };
            let place = Place::Page { number: first_page + random.random_range(0..150), eighths };
            let time_ns = if random.random_bool(jump_share) { random.random() } else { *clock };
            Request { time_ns, file, ..Request::new(op, place) }
        };
        (0..len).map(request).collect()
    }

    fn trial(seed: u64) -> Report {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let config = any_config(random);
        let header = Header { page_size: Some(4096), timed: true, recording: None };
        let [mut singly, mut at_once] = [(); 2].map(|()| {
            let device = Device::simulated(&config.device).unwrap();
            Testbed::new(config.clone(), device, config.policy_maker(), &header, None)
        });
        let (mut clock, mut pages) = (1 << 40, PageBatch::default());
        // Until the first write, a pool without an FTL is bare.
        let first_write = *[0, 0, 10, 30].choose(random).unwrap();
        let mut batches: Vec<_> =
            (0..30).map(|at| any_batch(random, &mut clock, at >= first_write)).collect();
        batches.push(vec![Request { time_ns: clock, ..Request::new(Op::End, Place::NOWHERE) }]);
        for batch in &batches {
            for request in batch {
                go_on(singly.apply(request, &mut Payload::None)).unwrap();
            }
            let is_single_pages = pages.gather(batch);
            if is_single_pages { at_once.play_pages(&pages) } else { at_once.play(batch) }.unwrap();
        }
        assert_eq!(at_once.meter.times, singly.meter.times, "seed {seed}");
        let [report, expected] = [at_once, singly].map(|run| run.report(|file| file.0.to_string()));
        assert_eq!(report, expected, "seed {seed}");
        report
    }

    #[test]
    fn a_batch_reports_exactly_what_its_requests_do_one_by_one() {
        let refusals = (0..200).map(trial).filter(|report| report.host.refused > 0).count();
        assert!(refusals >= 10, "only {refusals} trials wore their device out");
    }

    /// Always evicts the first frame that it was given, until its fault strikes.
    struct Faulty {
        fault: &'static str,
        first: Option<Frame>,
        evictions: u32,
    }

    impl Policy for Faulty {
        fn insert(&mut self, frame: Frame, _: &View) {
            self.first.get_or_insert(frame);
        }

        fn hit(&mut self, _: Frame, _: &View) {}

        fn evict(&mut self, _: &View) -> Frame {
            self.evictions += 1;
            let is_lost = self.evictions > 3 && self.fault != "fails";
            if is_lost { Frame(77) } else { self.first.unwrap() }
        }

        fn discard(&mut self, _: Frame, _: &View) {}

        fn take_failure(&mut self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
            (self.evictions > 3 && self.fault != "empty-victim").then(|| std::fmt::Error.into())
        }
    }

    fn with_faulty_policy(fault: &'static str, seed: u64) -> Testbed<NoData> {
        let registry = Registry::default().with_owned(fault, "", move |_| match fault {
            "unbuildable" => Err(std::fmt::Error.into()),
            _ => Ok(Box::new(Faulty { fault, first: None, evictions: 0 })),
        });
        let maker = registry.unwrap().choose(fault).unwrap().maker();
        let mut config = any_config(&mut ChaCha8Rng::seed_from_u64(seed));
        (config.buffer.frames, config.buffer.page_size) = (2, 4096);
        config.device.faults.wear_out = false;
        let header = Header { page_size: Some(4096), timed: false, recording: None };
        let device = Device::simulated(&config.device).unwrap();
        Testbed::new(config, device, maker, &header, None)
    }

    #[test]
    fn a_policy_that_fails_ends_the_run_with_its_own_error_and_loses_no_page() {
        let faults = ["unbuildable", "fails", "fails-with-any-victim", "empty-victim"];
        for (seed, fault) in (0..40).zip(faults.into_iter().cycle()) {
            for (op, as_batch) in [Op::Read, Op::Write].map(|op| [(op, false), (op, true)]).concat()
            {
                let requests: Vec<_> = (0..9).map(|at| Request::new(op, Place::page(at))).collect();
                let (mut testbed, mut pages) =
                    (with_faulty_policy(fault, seed), PageBatch::default());
                assert!(pages.gather(&requests));
                let first =
                    if as_batch { testbed.play_pages(&pages) } else { testbed.play(&requests) };
                for outcome in [first, testbed.buffer.sync(None)] {
                    match outcome {
                        Err(Error::Policy(PolicyError::EmptyVictim(77)))
                            if fault == "empty-victim" => {}
                        Err(Error::Policy(PolicyError::Failed(own)))
                            if own.is::<std::fmt::Error>() => {}
                        other => panic!("{fault}, {op:?}: {other:?}"),
                    }
                }
                assert_eq!(testbed.buffer.dirty_pages(), 0);
            }
        }
    }
}
