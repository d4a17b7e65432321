//! One run on one screen.

use console::{Alignment, measure_text_width, pad_str};

use super::table::{Kind, Table};
use super::{ACCENT, BAD, FAINT, GOOD, PLAIN, STRONG, Screen, WIDTH, bar, sparkline};
use crate::report::metric::{AMPLIFICATION, FLASH_TIME, HIT_RATIO};
use crate::report::{settings, summary};
use crate::results::{CrashSection, Latency, LatencySection, Report};
use crate::text::{self, clip, compact, counted, or_undefined, percent, printable, ratio};
use crate::units::{count, figure, microseconds, size};

const LABEL_WIDTH: usize = 10;
const HISTOGRAM_BINS: usize = 16;
const MOST_FILES: usize = 5;
const MOST_FAILURES: usize = 3;
const MOST_OUTPUT_LINES: usize = 6;

/// The headline figures, the counts of each layer, latency, wear and the costliest files.
pub fn run(report: &Report, colour: bool) -> String {
    let mut screen = Screen::new(colour);
    screen.paragraph(&STRONG, &clip(&settings::workload(&report.config), WIDTH));
    screen.paragraph(&FAINT, &settings::stack(&report.config));
    headline(&mut screen, report);
    layers(&mut screen, report);
    wear(&mut screen, report);
    latency(&mut screen, &report.latency);
    files(&mut screen, report);
    screen.warnings(std::slice::from_ref(report));
    if let Some(section) = &report.crash {
        crash(&mut screen, section);
    }
    screen.text
}

fn headline(screen: &mut Screen, report: &Report) {
    let lifetime = or_undefined(
        text::days_between(report.wear.lifetime_days.low, report.wear.lifetime_days.high),
        |range| range,
    );
    let figures = [HIT_RATIO, AMPLIFICATION, FLASH_TIME].map(|it| (it.name, it.show(report)));
    let (mut names, mut values) = (String::new(), String::new());
    for (name, value) in figures.into_iter().chain([("lifetime", lifetime)]) {
        let width = name.len().max(measure_text_width(&value)) + 4;
        let cell = |text: String| pad_str(&text, width, Alignment::Left, None).into_owned();
        names += &cell(screen.paint(&FAINT, name));
        values += &cell(screen.paint(&ACCENT.bold(), &value));
    }
    screen.gap();
    screen.line(&names);
    screen.line(&values);
}

/// A labelled line of those `facts` that apply.
fn facts(screen: &mut Screen, label: &str, facts: &[Option<String>]) {
    let label = screen.paint(&FAINT, &format!("{label:LABEL_WIDTH$}"));
    screen.flow(&label, facts.iter().flatten().map(String::as_str), " · ", &PLAIN);
}

/// A count with its noun, unless it is zero.
fn if_any(number: u64, noun: &str) -> Option<String> {
    (number > 0).then(|| counted(number, noun))
}

fn layers(screen: &mut Screen, report: &Report) {
    let Report { config, host, buffer, flash, .. } = report;
    screen.gap();
    let requests = [
        Some(counted(host.requests, "request")),
        Some(format!("{} read", size(host.read_bytes))),
        Some(format!("{} written", size(host.write_bytes))),
        if_any(host.syncs, "sync"),
        if_any(host.discards, "discard"),
    ];
    facts(screen, "host", &requests);

    let by_sync = ratio(buffer.sync_writebacks as f64, buffer.writebacks as f64);
    let by_sync = by_sync.map(|share| format!(" ({} by sync)", percent(share)));
    let references = [
        Some(counted(buffer.hits, "hit")),
        Some(counted(buffer.misses, "miss")),
        Some(counted(buffer.writebacks, "write-back") + &by_sync.unwrap_or_default()),
    ];
    facts(screen, "buffer", &references);

    let operations = [
        Some(counted(flash.reads, "read")),
        Some(counted(flash.programs, "program")),
        Some(counted(flash.erases, "erase")),
        flash.energy_uj.map(text::energy),
    ];
    facts(screen, "flash", &operations);

    let causes = flash.causes().map(|(cause, programs)| {
        let share = ratio(programs as f64, flash.programs as f64).filter(|_| programs > 0);
        share.map(|share| format!("{} {cause}", percent(share)))
    });
    facts(screen, "programs", &causes);

    let programmed = size(flash.programs.saturating_mul(config.chip.page_size.into()));
    let end_to_end = flash.end_to_end_amplification.map(|factor| {
        let written = size(host.app_write_bytes);
        format!("{programmed} programmed for {written} of data: {} end to end", text::times(factor))
    });
    facts(screen, "in all", &[end_to_end]);

    let faults = [
        if_any(host.refused, "refused request").map(|refused| format!("incomplete: {refused}")),
        if_any(report.wear.bad_blocks.into(), "bad block"),
        if_any(flash.corrected_bits, "corrected bit"),
        if_any(flash.read_retries, "repeated read"),
    ];
    facts(screen, "faults", &faults);
}

fn wear(screen: &mut Screen, report: &Report) {
    let wear = &report.wear;
    let Some((least, most)) = wear.min.zip(wear.max) else { return };
    if most == 0 {
        return facts(screen, "wear", &[Some("no block was erased".to_owned())]);
    }
    let spread = [
        Some(format!("{} to {} a block", count(least.into()), counted(most.into(), "erase"))),
        wear.mean.map(|mean| format!("mean {}", figure(mean))),
        wear.stddev.map(|stddev| format!("deviation {}", figure(stddev))),
    ];
    facts(screen, "wear", &spread);
    let map = wear.map.shrunk(64);
    let most = f64::from(map.most());
    let strip = sparkline(map.cells.iter().map(|erases| f64::from(erases.unwrap_or(0)) / most));
    facts(screen, "by block", &[Some(screen.paint(&ACCENT, &strip.replace(' ', "·")))]);
    let period = wear.period_s.filter(|_| wear.lifetime_days.low.is_some());
    let assumption = period.map(|period| {
        let cycles = counted(report.config.chip.endurance.into(), "cycle");
        format!("assumes this run every {}, and {cycles} a block", microseconds(period * 1e6))
    });
    facts(screen, "lifetime", &[assumption]);
}

fn latency(screen: &mut Screen, section: &LatencySection) {
    let kinds = section.kinds();
    if kinds.is_empty() {
        return;
    }
    let decades = Latency::decades(kinds.iter().map(|kind| kind.1));
    let scale = decades.map_or(String::new(), |(low, high)| {
        let [low, high] = [low, high].map(|power| microseconds(10f64.powi(power)));
        format!("0 {low}{high:>room$}", room = HISTOGRAM_BINS.saturating_sub(low.chars().count()))
    });
    let mut table = Table::new([
        ("latency", Kind::Name),
        ("calls", Kind::Figure),
        ("mean", Kind::Optional(1)),
        ("p50", Kind::Figure),
        ("p99", Kind::Figure),
        ("p99.9", Kind::Figure),
        ("max", Kind::Figure),
        (&scale, Kind::Figure),
    ]);
    for (name, latency) in kinds {
        let histogram = decades.map_or(String::new(), |decades| {
            let (free, timed) = (latency.free_calls(), latency.binned(decades, HISTOGRAM_BINS));
            // Heights are logarithmic, or the tail would not show. They stop short of the row above.
            let tallest = timed.iter().copied().fold(free, f64::max).ln_1p();
            sparkline(
                [free, 0.0].into_iter().chain(timed).map(|calls| 0.87 * calls.ln_1p() / tallest),
            )
        });
        let times = latency.figures();
        let calls = if latency.count < 100_000 {
            count(latency.count)
        } else {
            compact(latency.count as f64)
        };
        let figures = [name.to_owned(), calls]
            .into_iter()
            .chain(times.map(|us| or_undefined(us, microseconds)));
        table.row(figures.map(|text| (text, PLAIN)).chain([(histogram, ACCENT)]));
    }
    screen.gap();
    table.print(screen);
}

fn files(screen: &mut Screen, report: &Report) {
    let costly: Vec<_> = report.files.iter().filter(|file| file.host_programs > 0).collect();
    // A trace of one volume has nothing to break down.
    if costly.is_empty() || report.files.len() == 1 {
        return;
    }
    let heading = match costly.len() {
        ..=MOST_FILES => "costliest files".to_owned(),
        all => format!("costliest of {}", counted(all as u64, "file")),
    };
    let mut table = Table::new([
        (heading.as_str(), Kind::Name),
        ("written", Kind::Figure),
        ("syncs", Kind::Figure),
        ("programs", Kind::Figure),
        ("share", Kind::Figure),
        ("", Kind::Optional(1)),
    ]);
    for file in costly.into_iter().take(MOST_FILES) {
        let share = ratio(file.host_programs as f64, report.flash.host_programs as f64);
        let figures = [
            clip(&file.path, 40),
            size(file.write_bytes),
            count(file.syncs),
            count(file.host_programs),
            or_undefined(share, percent),
        ];
        table.row(
            figures
                .map(|text| (text, PLAIN))
                .into_iter()
                .chain([(bar(share.unwrap_or(0.0), 12), ACCENT)]),
        );
    }
    screen.gap();
    table.print(screen);
}

fn crash(screen: &mut Screen, section: &CrashSection) {
    for failure in section.failures.iter().take(MOST_FAILURES) {
        screen.gap();
        screen.paragraph(&BAD, &summary::failure(failure));
        for line in failure.last_lines(MOST_OUTPUT_LINES) {
            screen.line(&format!("  {} {}", screen.paint(&FAINT, "│"), clip(line, 400)));
        }
        if let Some(image) = &failure.image {
            // Never clipped or wrapped: it is there to be copied.
            screen.line(&format!("  To look at it: {}", printable(&summary::mount_command(image))));
        }
    }
    screen.gap();
    let style = if section.failed == 0 { GOOD } else { BAD };
    screen.paragraph(&style.bold(), &summary::crash(section));
}
