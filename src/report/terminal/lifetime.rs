//! The sections of a lifetime: where the wear comes from, what to change, and the figure itself.

use super::bars::bar;
use super::printout::{ACCENT, BAD, FAINT, GOOD, PLAIN, Printout, STRONG};
use super::table::{ColumnKind, TextTable};
use crate::report::lifetime::{self, daily};
use crate::results::Report;
use crate::text::{clip, counted, or_undefined, percent, printable, times};

const MOST_CULPRITS: usize = 5;
const MOST_WHAT_IFS: usize = 10;

pub fn layers(out: &mut Printout, report: &Report) {
    let Some(section) = &report.lifetime else { return };
    let mut table = TextTable::new([
        ("written by", ColumnKind::Name),
        ("a day", ColumnKind::Figure),
        ("factor", ColumnKind::Figure),
        ("", ColumnKind::Name),
    ]);
    for layer in lifetime::layers(section, &report.config) {
        table.row([
            (layer.name.to_owned(), PLAIN),
            (daily(layer.bytes_per_day), PLAIN),
            (layer.factor.map(times).unwrap_or_default(), ACCENT),
            (layer.cause.to_owned(), FAINT),
        ]);
    }
    table.row([
        ("in all".to_owned(), STRONG),
        (daily(section.flash_bytes_per_day), STRONG),
        (lifetime::amplification(section).map(times).unwrap_or_default(), ACCENT.bold()),
        (counted(section.erases_per_day.round() as u64, "erase") + " a day", FAINT),
    ]);
    out.gap();
    table.print(out);
}

pub fn culprits(out: &mut Printout, report: &Report) {
    for culprits in lifetime::culprits(report) {
        let mut table = TextTable::new([
            (culprits.kind, ColumnKind::Name),
            (culprits.whole, ColumnKind::Figure),
            ("", ColumnKind::Optional(1)),
        ]);
        let (shown, rest) = culprits.shares.split_at(culprits.shares.len().min(MOST_CULPRITS));
        let others = counted(rest.len() as u64, "other");
        let rest = (!rest.is_empty()).then(|| (others.as_str(), rest.iter().map(|it| it.1).sum()));
        for (name, share) in shown.iter().copied().chain(rest) {
            table.row([(clip(name, 48), PLAIN), (percent(share), PLAIN), (bar(share, 12), ACCENT)]);
        }
        out.gap();
        table.print(out);
    }
}

pub fn what_ifs(out: &mut Printout, report: &Report) {
    let Some(section) = report.lifetime.as_ref().filter(|it| !it.what_if.is_empty()) else {
        return;
    };
    out.gap();
    out.line(&out.paint(&FAINT, "what if"));
    for what_if in section.what_if.iter().take(MOST_WHAT_IFS) {
        let life = format!("{:>12}", lifetime::life(what_if.days));
        let gain = format!("{:>7}", or_undefined(lifetime::gain(what_if, section), times));
        let label = format!("{} {gain}  ", out.paint(&ACCENT.bold(), &life));
        out.flow(&label, clip(&what_if.change, 200).split(' '), " ", &PLAIN);
        out.flow(&" ".repeat(22), clip(&what_if.risk, 400).split(' '), " ", &FAINT);
    }
    // Never clipped or wrapped: it is there to be copied.
    let command = printable(&lifetime::command(&section.what_if[0], &report.config));
    out.line(&format!("{} {command}", out.paint(&FAINT, "the first:")));
}

pub fn assumptions(out: &mut Printout, report: &Report) {
    let Some(section) = &report.lifetime else { return };
    out.gap();
    for (index, sentence) in lifetime::basis(section).enumerate() {
        let label = out.paint(&FAINT, if index == 0 { "assumes · " } else { "        · " });
        out.flow(&label, sentence.split(' '), " ", &PLAIN);
    }
}

pub fn verdict(out: &mut Printout, report: &Report) {
    let Some(section) = &report.lifetime else { return };
    let style = match section.target_days {
        None => ACCENT,
        Some(_) if section.misses_target() => BAD,
        Some(_) => GOOD,
    };
    out.gap();
    out.paragraph(&style.bold(), &lifetime::verdict(section));
}
