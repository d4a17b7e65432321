//! `nandbed trace info`: its flags and its files. `summary.rs` draws it for the terminal.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use nandbed_capture::{LruPoint, Summary};
use serde::Serialize;

use super::destination::{parse_page_size, warning};
use super::summary;
use crate::cli::files::{self, OutputFile};
use crate::cli::progress::ProgressBar;
use crate::cli::{Status, output};
use crate::config::{Recording, TraceSettings};
use crate::error::Result;
use crate::units;

/// A foreign trace names no chip, so it gets the default chip's page.
const DEFAULT_SUBPAGE_SIZE: u32 = 2048;

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or a trace in any known format, compressed or not; `-` is standard input
    trace: PathBuf,
    /// The size of the pages that are counted [default: the trace's own, or 4K]
    #[arg(long, value_name = "SIZE", value_parser = parse_page_size)]
    page_size: Option<u32>,
    /// The size of the subpages in which changes are counted [default: the recorded chip's page]
    #[arg(long, value_name = "SIZE", value_parser = parse_page_size)]
    subpage_size: Option<u32>,
    /// The buffer sizes at which to show LRU's misses [default: powers of two]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = units::parse_count)]
    frames: Vec<u64>,
    /// Save everything as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Save LRU's misses at every buffer size, as CSV
    #[arg(long, value_name = "FILE")]
    curve: Option<PathBuf>,
    #[command(flatten)]
    reading: TraceSettings,
}

/// What `--json` holds.
#[derive(Serialize)]
struct Info {
    version: u32,
    trace: String,
    #[serde(flatten)]
    summary: Summary,
    lru: Vec<LruPoint>,
}

pub fn run(args: Args) -> Result<Status> {
    let outputs: Vec<&Path> =
        [&args.json, &args.curve].into_iter().filter_map(Option::as_deref).collect();
    files::check_outputs(&outputs, &[&args.trace])?;
    let trace = args.trace.to_string_lossy().into_owned();
    let mut source = nandbed_capture::open(&args.trace, &args.reading.options())?;

    let recording = Recording::behind(source.header(), &trace)?;
    let page_size = args.page_size.or(recording.as_ref().and_then(Recording::page_size));
    let chip_page_size =
        recording.map_or(DEFAULT_SUBPAGE_SIZE, |recording| recording.chip.page_size);
    let subpage_size = args.subpage_size.unwrap_or(chip_page_size);
    let progress = ProgressBar::new("Reading");
    let mut show = |share| progress.show(share);
    let summary = nandbed_capture::summarize(source.as_mut(), page_size, subpage_size, &mut show)?;
    drop(progress);

    let enough = summary.lru_enough_frames().max(1);
    let lru = if args.frames.is_empty() {
        let powers = (0..u64::BITS).map(|power| 1 << power).take_while(|&frames| frames < enough);
        summary.lru_curve(powers.chain([enough]))
    } else {
        summary.lru_curve(args.frames.iter().copied())
    };
    let info = Info { version: 1, trace, summary, lru };
    if let Some(path) = &args.curve {
        let mut csv = "frames,misses,miss_ratio\n".to_owned();
        for LruPoint { frames, misses, miss_ratio, .. } in info.summary.lru_curve(0..=enough) {
            writeln!(csv, "{frames},{misses},{miss_ratio}").expect("a string takes any text");
        }
        OutputFile::save(path, csv.as_bytes())?;
    }
    if let Some(path) = &args.json {
        output::save_json(path, &info)?;
    }
    if outputs.into_iter().any(files::is_standard) {
        info.summary.warnings.iter().for_each(|text| output::note(warning(text)));
    } else {
        output::print(&summary::text(&info.trace, &info.summary, &info.lru))?;
    }
    Ok(Status::SUCCESS)
}
