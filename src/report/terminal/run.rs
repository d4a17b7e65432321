//! The report of one run: its list of sections, and those that every run has.

use console::{Alignment, measure_text_width, pad_str};

use super::bars::{bar, sparkline};
use super::printout::{ACCENT, BAD, FAINT, PLAIN, Printout, STRONG, WIDTH};
use super::table::{ColumnKind, TextTable};
use crate::report::metric::{AMPLIFICATION, FLASH_TIME, HIT_RATIO, PROGRAMS};
use crate::report::{lifetime, settings, summary};
use crate::results::Report;
use crate::text::{self, clip, counted, or_undefined, percent, ratio};
use crate::units::{count, figure, microseconds, size};

const MOST_FILES: usize = 5;

/// The sections, from the top down. Each prints nothing for a report that it does not apply to.
/// Verdicts come last, where they stay in view.
const SECTIONS: &[fn(&mut Printout, &Report)] = &[
    title,
    headline,
    layers,
    wear,
    latency,
    super::load::section,
    files,
    super::processes::section,
    super::device::section,
    warnings,
    super::crash::section,
];

/// Those of `lifetime`, whose few passes through the buffer are not what was asked about.
const LIFETIME_SECTIONS: &[fn(&mut Printout, &Report)] = &[
    title,
    super::device::section,
    super::lifetime::assumptions,
    super::lifetime::layers,
    super::lifetime::culprits,
    super::lifetime::what_ifs,
    warnings,
    super::lifetime::verdict,
];

/// The report of one run.
pub fn run(report: &Report, colour: bool) -> String {
    let mut out = Printout::new(colour);
    for section in if report.lifetime.is_some() { LIFETIME_SECTIONS } else { SECTIONS } {
        section(&mut out, report);
    }
    out.text
}

fn title(out: &mut Printout, report: &Report) {
    out.paragraph(&STRONG, &clip(&settings::workload(&report.config), WIDTH));
    out.paragraph(&FAINT, &settings::stack(&report.config));
    if let Some(caveat) = summary::incomplete(report) {
        out.gap();
        out.paragraph(&BAD.bold(), &caveat);
    }
}

fn warnings(out: &mut Printout, report: &Report) {
    out.warnings(&summary::warnings(std::slice::from_ref(report)));
}

fn headline(out: &mut Printout, report: &Report) {
    let lifetime = or_undefined(
        text::days_between(report.wear.lifetime_days.low, report.wear.lifetime_days.high),
        |range| range,
    );
    let metrics: &[_] = match report.config.is_raw() {
        true => &[PROGRAMS, FLASH_TIME],
        false => &[HIT_RATIO, AMPLIFICATION, FLASH_TIME],
    };
    let figures = metrics.iter().map(|it| (it.name, it.show(report)));
    let (mut names, mut values) = (String::new(), String::new());
    for (name, value) in figures.chain([("lifetime", lifetime)]) {
        let width = name.len().max(measure_text_width(&value)) + 4;
        let cell = |text: String| pad_str(&text, width, Alignment::Left, None).into_owned();
        names += &cell(out.paint(&FAINT, name));
        values += &cell(out.paint(&ACCENT.bold(), &value));
    }
    out.gap();
    out.line(&names);
    out.line(&values);
}

/// A count with its noun, unless it is zero.
fn if_any(number: u64, noun: &str) -> Option<String> {
    (number > 0).then(|| counted(number, noun))
}

fn layers(out: &mut Printout, report: &Report) {
    out.gap();
    if report.config.is_raw() {
        operations(out, report);
    } else {
        requests(out, report);
        operations(out, report);
        programs(out, report);
    }
    faults(out, report);
}

fn requests(out: &mut Printout, Report { host, buffer, .. }: &Report) {
    let requests = [
        Some(counted(host.requests, "request")),
        Some(format!("{} read", size(host.read_bytes))),
        Some(format!("{} written", size(host.write_bytes))),
        if_any(host.syncs, "sync"),
        if_any(host.discards, "discard"),
    ];
    out.facts("host", &requests);

    let by_sync = ratio(buffer.sync_writebacks as f64, buffer.writebacks as f64);
    let by_sync = by_sync.map(|share| format!(" ({} by sync)", percent(share)));
    let references = [
        Some(counted(buffer.hits, "hit")),
        Some(counted(buffer.misses, "miss")),
        Some(counted(buffer.writebacks, "write-back") + &by_sync.unwrap_or_default()),
    ];
    out.facts("buffer", &references);
}

fn operations(out: &mut Printout, Report { flash, .. }: &Report) {
    let operations = [
        Some(counted(flash.reads, "read")),
        Some(counted(flash.programs, "program")),
        Some(counted(flash.erases, "erase")),
        flash.energy_uj.map(text::energy),
    ];
    out.facts("flash", &operations);
}

fn programs(out: &mut Printout, report: &Report) {
    let Report { config, host, flash, .. } = report;
    let causes = flash.causes().map(|(cause, programs)| {
        let share = ratio(programs as f64, flash.programs as f64).filter(|_| programs > 0);
        share.map(|share| format!("{} {cause}", percent(share)))
    });
    out.facts("programs", &causes);

    let programmed = size(flash.programs.saturating_mul(config.chip.page_size.into()));
    let end_to_end = match report.end_to_end() {
        Some((written, factor)) => {
            let (written, factor) = (size(written), text::times(factor));
            Some(format!("{programmed} programmed for {written} of data: {factor} end to end"))
        }
        None => (flash.programs > 0 && report.is_complete()).then(|| {
            format!("{programmed} programmed for {} sent to the device", size(host.write_bytes))
        }),
    };
    out.facts("in all", &[end_to_end]);
}

fn faults(out: &mut Printout, report: &Report) {
    let Report { host, flash, .. } = report;
    let faults = [
        if_any(host.refused, "refused request").map(|refused| format!("incomplete: {refused}")),
        if_any(report.wear.bad_blocks.into(), "bad block"),
        if_any(flash.corrected_bits, "corrected bit"),
        if_any(flash.read_retries, "repeated read"),
    ];
    out.facts("faults", &faults);
}

fn wear(out: &mut Printout, report: &Report) {
    let wear = &report.wear;
    let Some((least, most)) = wear.min.zip(wear.max) else { return };
    let pointer = lifetime::pointer(report).map(|advice| format!("for one figure, {advice}"));
    if most == 0 {
        out.facts("wear", &[Some("no block was erased".to_owned())]);
        return out.facts("lifetime", &[pointer]);
    }
    let spread = [
        Some(format!("{} to {} a block", count(least.into()), counted(most.into(), "erase"))),
        wear.mean.map(|mean| format!("mean {}", figure(mean))),
        wear.stddev.map(|stddev| format!("deviation {}", figure(stddev))),
    ];
    out.facts("wear", &spread);
    let map = wear.map.shrunk(64);
    let most = f64::from(map.most());
    let strip = sparkline(map.cells.iter().map(|erases| f64::from(erases.unwrap_or(0)) / most));
    out.facts("by block", &[Some(out.paint(&ACCENT, &strip.replace(' ', "·")))]);
    let period = wear.period_s.filter(|_| wear.lifetime_days.low.is_some());
    let assumption = period.map(|period| {
        let cycles = counted(report.config.chip.endurance.into(), "cycle");
        format!("assumes this run every {}, and {cycles} a block", microseconds(period * 1e6))
    });
    out.facts("lifetime", &[assumption, pointer]);
}

fn latency(out: &mut Printout, report: &Report) {
    super::latency::table(out, "latency", &report.latency.kinds());
}

fn files(out: &mut Printout, report: &Report) {
    let costly: Vec<_> = report.files.iter().filter(|file| file.host_programs > 0).collect();
    // A trace of one volume has nothing to break down.
    if costly.is_empty() || report.files.len() == 1 {
        return;
    }
    let heading = match costly.len() {
        ..=MOST_FILES => "costliest files".to_owned(),
        all => format!("costliest of {}", counted(all as u64, "file")),
    };
    let mut table = TextTable::new([
        (heading.as_str(), ColumnKind::Name),
        ("written", ColumnKind::Figure),
        ("syncs", ColumnKind::Figure),
        ("programs", ColumnKind::Figure),
        ("share", ColumnKind::Figure),
        ("", ColumnKind::Optional(1)),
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
    out.gap();
    table.print(out);
}
