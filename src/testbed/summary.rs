//! From the testbed's counters to a report.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use nandbed_capture::{CallKind, FileId};

use super::engine::Testbed;
use super::{warnings, wear};
use crate::buffer::FileCounts;
use crate::ftl::Start;
use crate::nand::Store;
use crate::queue::Timing;
use crate::results::{
    BufferSection, FileSection, FlashSection, HostSection, Lifetime, REPORT_VERSION, Report,
    Sample, Snapshot, WHOLE_DEVICE,
};

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

impl<S: Store> Testbed<S> {
    /// The results of a run that has ended. `name_of` gives each file's path.
    pub fn report(&self, name_of: impl Fn(FileId) -> String) -> Report {
        let erases: Vec<_> = self.buffer.device.run_erases().collect();
        let (host, mut flash) = (self.host(), self.flash());
        if name_of(FileId::METADATA) == WHOLE_DEVICE {
            // A filesystem that we cannot see may lie between the program and these requests.
            flash.end_to_end_amplification = None;
        }
        let mut report = Report {
            version: REPORT_VERSION,
            config: self.config.section(),
            device: self.config.product.clone(),
            host,
            buffer: self.buffer_section(),
            wear: wear::section(&erases, self.config.device.chip.endurance, self.period_s()),
            flash,
            latency: self.meter.stopwatch.section(),
            files: self.files(name_of),
            timeline: self.meter.timeline.ending_with(self.totals()),
            warnings: self.buffer.device.warnings(),
            ..Report::default()
        };
        self.add_load(&mut report);
        self.qualify(&mut report, erases.iter().flatten().count() as u64);
        report
    }

    /// The state of a run that is under way.
    pub fn snapshot(&self) -> Snapshot {
        let host = self.host();
        Snapshot {
            read_bytes: host.read_bytes,
            write_bytes: host.write_bytes,
            totals: self.totals(),
            dirty_pages: self.buffer.dirty_pages(),
            frames: self.config.buffer.frames as u64,
            flash_time_us: self.flash().time_us,
            wear: wear::map(&self.buffer.device.run_erases().collect::<Vec<_>>()),
        }
    }

    pub(super) fn totals(&self) -> Sample {
        let (buffer, flash) = (&self.buffer.counts, self.buffer.device.counts());
        Sample {
            refs: buffer.refs(),
            hits: buffer.refs() - buffer.misses,
            programs: flash.programs(),
            host_programs: flash.host_programs,
            erases: flash.erases,
        }
    }

    fn host(&self) -> HostSection {
        let total = |of: fn(&FileCounts) -> u64| {
            self.buffer.counts.files.iter().map(|(_, file)| of(file)).sum()
        };
        HostSection {
            requests: self.meter.requests,
            read_bytes: total(|file| file.read_bytes),
            write_bytes: total(|file| file.write_bytes),
            syncs: self.meter.stopwatch.count(CallKind::Sync),
            discards: self.meter.discards,
            refused: self.refused,
            app_read_bytes: self.meter.app_bytes[CallKind::Read as usize],
            app_write_bytes: self.meter.app_bytes[CallKind::Write as usize],
        }
    }

    fn buffer_section(&self) -> BufferSection {
        if self.config.device.is_raw() {
            return BufferSection::default();
        }
        let (counts, refs) = (&self.buffer.counts, self.buffer.counts.refs());
        let subpages = self.config.buffer.page_size / self.config.device.chip.page_size;
        let dirty_histogram = counts.writebacks[..subpages as usize].to_vec();
        BufferSection {
            refs,
            read_refs: counts.references[0],
            write_refs: counts.references[1],
            hits: refs - counts.misses,
            misses: counts.misses,
            distinct_pages: counts.distinct_pages,
            hit_ratio: ratio(refs - counts.misses, refs),
            warm_miss_ratio: ratio(
                counts.misses - counts.distinct_pages,
                refs - counts.distinct_pages,
            ),
            writebacks: dirty_histogram.iter().sum(),
            sync_writebacks: counts.sync_writebacks,
            dirty_subpages: dirty_histogram
                .iter()
                .zip(1..)
                .map(|(pages, dirty)| pages * dirty)
                .sum(),
            dirty_histogram,
        }
    }

    fn flash(&self) -> FlashSection {
        let (counts, chip) = (self.buffer.device.counts(), &self.config.device.chip);
        let operations = [
            (counts.reads, chip.read_ns()),
            (counts.programs(), chip.program_ns()),
            (counts.erases, chip.erase_ns()),
        ];
        let time_ns: u128 =
            operations.into_iter().map(|(count, each)| u128::from(count) * u128::from(each)).sum();
        FlashSection {
            reads: counts.reads,
            programs: counts.programs(),
            erases: counts.erases,
            host_programs: counts.host_programs,
            gc_programs: counts.gc_programs,
            wear_programs: counts.wear_programs,
            map_programs: counts.map_programs,
            // Whatever a raw chip's software copies, it copies out of our sight.
            write_amplification: ratio(counts.programs(), counts.host_programs)
                .filter(|_| !self.config.device.is_raw()),
            end_to_end_amplification: ratio(
                counts.programs() * u64::from(chip.page_size),
                self.meter.app_bytes[CallKind::Write as usize],
            ),
            corrected_bits: counts.corrected_bits,
            read_retries: counts.read_retries,
            time_us: time_ns as f64 / 1e3,
            energy_uj: chip.energy_uj(counts.reads, counts.programs(), counts.erases),
        }
    }

    /// The least time in which the device could do its work: with one die, the flash time.
    fn least_time_us(&self) -> f64 {
        let by_die = self.buffer.device.counts_by_die();
        Timing::of(&self.config.device).bottleneck_ns(&by_die) as f64 / 1e3
    }

    /// How much real life the measured requests stand for.
    fn period_s(&self) -> f64 {
        let Some(period) = self.config.period else {
            let (first, last) = self.meter.times;
            return (last.saturating_sub(first) as f64 / 1e9).max(self.least_time_us() / 1e6);
        };
        // A period is one pass of the whole workload, however often it was looped or much was warm-up.
        let measured =
            ratio(self.meter.requests, self.meter.requests + self.warmed_up).unwrap_or(1.0);
        period.as_secs_f64() * f64::from(self.config.repeat) * measured
    }

    fn files(&self, name_of: impl Fn(FileId) -> String) -> Vec<FileSection> {
        let mut by_path = BTreeMap::<String, FileSection>::new();
        for (id, counts) in self.buffer.counts.files.iter() {
            let file = by_path.entry(name_of(id)).or_default();
            file.read_bytes += counts.read_bytes;
            file.write_bytes += counts.write_bytes;
            file.syncs += counts.syncs;
            file.host_programs += counts.host_programs;
        }
        let mut files: Vec<_> =
            by_path.into_iter().map(|(path, file)| FileSection { path, ..file }).collect();
        files.sort_by_key(|file| Reverse((file.host_programs, file.write_bytes, file.read_bytes)));
        files
    }

    /// Warns where the figures do not mean what they seem to, and drops those that would be wrong.
    fn qualify(&self, report: &mut Report, good_blocks: u64) {
        let device = &self.config.device;
        if let Some(why) = self.buffer.stopped_by.as_ref().or(self.first_refusal.as_ref()) {
            report.warnings.push(format!("The device refused requests, so the figures cover only part of the workload: {why}."));
            (report.wear.lifetime_days, report.flash.end_to_end_amplification) =
                (Lifetime::default(), None);
        } else {
            report.warnings.extend(warnings::on_wear(
                report,
                &self.config,
                good_blocks,
                self.least_time_us(),
            ));
        }
        report.warnings.extend(warnings::on_added_erases(self.buffer.device.added_erases()));
        report.wear.worn_out = Some(self.buffer.is_read_only());
        if self.is_warming_up() {
            report.warnings.push("The run was no longer than its --warmup, so the figures are not those of a warm buffer.".into());
        }
        if device.start == Start::Fresh && device.fill != 1.0 {
            report
                .warnings
                .push("--fill has no effect on a fresh device: add --start full or aged.".into());
        }
    }
}
