//! Counts a trace's figures, a request at a time.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::figures::{FileTraffic, SizeClass, Summary, Traffic};
use super::lru::RecencyStack;
use crate::limits::check_page_size;
use crate::paging::Paging;
use crate::source::{MeasuredRun, for_each_request};
use crate::{ChangedSectors, Error, FileId, Op, Place, Request, SECTOR_BYTES, Source};

/// Reads all of `source`, telling `progress` the share done as it goes.
///
/// Pages are of `page_size`, or else of the trace's own size or 4 KiB.
pub fn summarize(
    source: &mut dyn Source,
    page_size: Option<u32>,
    subpage_size: u32,
    progress: &mut dyn FnMut(Option<f64>),
) -> Result<Summary, Error> {
    check_page_size(subpage_size).map_err(Error::Usage)?;
    let paging = Paging::new(source.header(), page_size)?;
    let mut tally = Tally {
        summary: Summary {
            format: source.format(),
            recording: source.header().recording.is_some(),
            page_size: paging.page_bytes(),
            subpage_size: subpage_size.into(),
            ..Summary::default()
        },
        paging,
        stack: RecencyStack::default(),
        files: FxHashMap::default(),
        sizes: BTreeMap::new(),
        times_ns: None,
        sequential: 0,
        written_subpages: 0,
        changed_subpages: 0,
    };
    let mut run = MeasuredRun::new(source.header());
    for_each_request(source, progress, |request, _, _| {
        if run.includes(request) { tally.add(request) } else { Ok(()) }
    })?;
    Ok(tally.finish(source))
}

struct Tally {
    summary: Summary,
    paging: Paging,
    stack: RecencyStack,
    /// Each file's traffic, and where its last read or write ended.
    files: FxHashMap<FileId, (Traffic, Option<u128>)>,
    sizes: BTreeMap<u64, SizeClass>,
    /// The earliest and the latest.
    times_ns: Option<(u64, u64)>,
    sequential: u64,
    written_subpages: u64,
    changed_subpages: u64,
}

impl Tally {
    fn add(&mut self, request: &Request) -> Result<(), Error> {
        let Request { time_ns, op, ref place, file, .. } = *request;
        let (earliest, latest) = self.times_ns.unwrap_or((time_ns, time_ns));
        self.times_ns = Some((earliest.min(time_ns), latest.max(time_ns)));
        let bytes = self.paging.bytes(place);
        if bytes == 0 && matches!(op, Op::Read | Op::Write) {
            return Ok(());
        }
        let (traffic, last_end) = self.files.entry(file).or_default();
        traffic.add(request, bytes);
        self.summary.traffic.add(request, bytes);

        let volume = if self.summary.recording { 0 } else { file.0 };
        if op == Op::Discard {
            for pages in self.paging.covered(place)? {
                self.stack.discard(volume, pages);
            }
        }
        if !matches!(op, Op::Read | Op::Write) {
            return Ok(());
        }
        let span = self.paging.span(place);
        self.sequential += u64::from(last_end.replace(span.end) == Some(span.start));
        let up_to_bytes = bytes.next_power_of_two();
        let class =
            self.sizes.entry(up_to_bytes).or_insert(SizeClass { up_to_bytes, reads: 0, writes: 0 });
        let (of_size, refs) = match op {
            Op::Write => (&mut class.writes, &mut self.summary.write_refs),
            _ => (&mut class.reads, &mut self.summary.read_refs),
        };
        *of_size += 1;
        self.paging.touched(place, |page, _| {
            *refs += 1;
            self.stack.reference(volume, page, op == Op::Write);
            Ok(())
        })?;
        if let Some(changed) = &request.changed {
            self.count_changes(place, changed);
        }
        Ok(())
    }

    fn count_changes(&mut self, place: &Place, changed: &ChangedSectors) {
        let ranges = match place {
            Place::Page { .. } => return,
            Place::Bytes(range) => std::slice::from_ref(range),
            Place::Scattered(ranges) => ranges,
        };
        let sectors_per_subpage = self.summary.subpage_size / SECTOR_BYTES;
        let (mut last_written, mut last_changed) = (None, None);
        for (index, sector) in ranges.iter().flat_map(|range| range.sectors()).enumerate() {
            let subpage = sector / sectors_per_subpage;
            self.written_subpages += u64::from(last_written.replace(subpage) != Some(subpage));
            if changed.get(index) {
                self.changed_subpages += u64::from(last_changed.replace(subpage) != Some(subpage));
            }
        }
    }

    fn finish(self, source: &dyn Source) -> Summary {
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let mut names = source.names();
        let mut files: Vec<_> =
            self.files.into_iter().map(|(file, (traffic, _))| (file, traffic)).collect();
        files.retain(|(_, traffic)| *traffic != Traffic::default());
        files.sort_by_key(|(file, traffic)| {
            (Reverse(traffic.read_bytes + traffic.write_bytes), *file)
        });
        let named = |(file, traffic): (FileId, Traffic)| {
            let name = names.remove(&file).unwrap_or_else(|| match file {
                FileId::METADATA if self.summary.recording => "(metadata)".to_owned(),
                _ => file.0.to_string(),
            });
            FileTraffic { name, traffic }
        };
        let times_ns = self.times_ns.filter(|_| source.header().timed);
        Summary {
            duration_s: times_ns.map(|(earliest, latest)| (latest - earliest) as f64 / 1e9),
            sequential_share: share(self.sequential, self.summary.traffic.requests),
            distinct_pages: self.stack.distinct_pages(),
            written_pages: self.stack.written_pages(),
            changed_subpage_share: share(self.changed_subpages, self.written_subpages),
            sizes: self.sizes.into_values().collect(),
            files: files.into_iter().map(named).collect(),
            warnings: source.warnings(),
            lru_misses: self.stack.misses_by_frames(),
            ..self.summary
        }
    }
}
