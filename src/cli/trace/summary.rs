//! Draws what `trace info` found, for a terminal of 80 columns.

use console::{Alignment, measure_text_width, pad_str, style, truncate_str};
use nandbed_capture::{LruPoint, Summary};

use super::destination::warning;
use crate::report::terminal::bar;
use crate::text::{counted, percent_to, printable};
use crate::units::{count, figure, microseconds, size};

const BAR_WIDTH: usize = 24;
const MOST_FILES: usize = 8;
const WIDEST_NAME: usize = 30;

pub fn text(trace: &str, summary: &Summary, lru: &[LruPoint]) -> String {
    let kind = if summary.recording { "a recording" } else { summary.format };
    let title = format!("{} ({kind})\n", style(printable(trace)).bold());
    let warnings = summary.warnings.iter().map(|text| warning(text) + "\n").collect();
    let blocks = [
        title,
        headlines(summary),
        sizes(summary),
        curve(lru, summary.page_size),
        files(summary),
        warnings,
    ];
    blocks.into_iter().filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n")
}

fn percent(share: f64) -> String {
    percent_to(share, 2)
}

fn headlines(summary: &Summary) -> String {
    let traffic = summary.traffic;
    let part = |requests: u64, bytes| match requests {
        0 => "0".to_owned(),
        _ => {
            let share = percent(requests as f64 / traffic.requests as f64);
            format!(
                "{} ({share}), {}, mean {}",
                count(requests),
                size(bytes),
                size(bytes / requests)
            )
        }
    };
    let pages = |pages: u64| {
        format!("{} ({})", counted(pages, "page"), size(pages.saturating_mul(summary.page_size)))
    };
    let duration = |seconds: f64| match traffic.requests as f64 / seconds {
        rate if rate.is_finite() => {
            format!("{}, {} requests a second", microseconds(1e6 * seconds), figure(rate))
        }
        _ => "0 s".to_owned(),
    };
    let changed = |share| {
        format!("{} of the written subpages of {}", percent(share), size(summary.subpage_size))
    };
    let refs = summary.read_refs + summary.write_refs;
    let lines = [
        ("Requests", Some(count(traffic.requests))),
        ("Reads", Some(part(traffic.reads, traffic.read_bytes))),
        ("Writes", Some(part(traffic.writes, traffic.write_bytes))),
        ("Syncs", (traffic.syncs > 0).then(|| count(traffic.syncs))),
        ("Discards", (traffic.discards > 0).then(|| count(traffic.discards))),
        ("Duration", summary.duration_s.map(duration)),
        ("Sequential", summary.sequential_share.map(|share| percent(share) + " of requests")),
        ("References", Some(format!("{} to pages of {}", count(refs), size(summary.page_size)))),
        (
            "Footprint",
            Some(format!(
                "{}, with {} written",
                pages(summary.distinct_pages),
                pages(summary.written_pages)
            )),
        ),
        ("Changed", summary.changed_subpage_share.map(changed)),
    ];
    lines.into_iter().filter_map(|(label, value)| Some(format!("{label:12}{}\n", value?))).collect()
}

fn sizes(summary: &Summary) -> String {
    let rows = summary.sizes.iter().map(|class| {
        let share = (class.reads + class.writes) as f64 / summary.traffic.requests as f64;
        [
            size(class.up_to_bytes),
            count(class.reads),
            count(class.writes),
            percent(share),
            bar(share, BAR_WIDTH),
        ]
    });
    table(["Size up to", "Reads", "Writes", "Share", ""], rows)
}

fn curve(lru: &[LruPoint], page_size: u64) -> String {
    let rows = lru.iter().map(|point| {
        let buffer = size(point.frames.saturating_mul(page_size));
        let ratio = point.miss_ratio;
        [buffer, count(point.frames), count(point.misses), percent(ratio), bar(ratio, BAR_WIDTH)]
    });
    table(["LRU buffer", "Frames", "Misses", "Miss ratio", ""], rows)
}

fn files(summary: &Summary) -> String {
    if !summary.recording && summary.files.iter().all(|volume| volume.name == "0") {
        return String::new();
    }
    let rows = summary.files.iter().take(MOST_FILES).map(|file| {
        let name = truncate_str(&printable(&file.name), WIDEST_NAME, "…").into_owned();
        let traffic = file.traffic;
        [
            name,
            count(traffic.requests),
            size(traffic.read_bytes),
            size(traffic.write_bytes),
            count(traffic.syncs),
        ]
    });
    let heading = if summary.recording { "File" } else { "Volume" };
    let mut text = table([heading, "Requests", "Read", "Written", "Syncs"], rows);
    if let more @ 1.. = summary.files.len().saturating_sub(MOST_FILES) {
        text += &format!("and {} more, which --json lists\n", count(more as u64));
    }
    text
}

/// The first column is flush left and the rest flush right. With no rows there is no table.
fn table<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let headings = headings.map(|heading| style(heading).dim().to_string());
    let rows: Vec<_> = [headings].into_iter().chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cell = |column: usize| {
            let side = if column == 0 { Alignment::Left } else { Alignment::Right };
            pad_str(&row[column], widths[column], side, None).into_owned()
        };
        format!("{}\n", (0..N).map(cell).collect::<Vec<_>>().join("  ").trim_end())
    };
    if rows.len() == 1 { String::new() } else { rows.iter().map(line).collect() }
}
