//! The sections of a lifetime: what to change, where the wear comes from, and what is assumed.

use maud::{Markup, html};

use super::layout::{Panel, Section, tile};
use crate::report::chart::{self, Axis, Bar, Canvas, Ink};
use crate::report::lifetime::{self, daily};
use crate::report::metric::Quantity;
use crate::results::{LifetimeSection, Report};
use crate::text::{self, clip, counted, or_undefined, percent, times};

const MOST_BARS: usize = 12;

pub fn tiles(section: &LifetimeSection) -> Vec<Markup> {
    let target = section.target_days.map(|days| format!("target {}", text::days(days)));
    let erases = counted(section.erases_per_day.round() as u64, "erase");
    let program = section.app_bytes_per_day.map(|bytes| format!("{} by the program", daily(bytes)));
    let tiles = [
        ("lifetime", lifetime::life(section.days), target),
        ("written a day", daily(section.host_bytes_per_day), program),
        ("programmed a day", daily(section.flash_bytes_per_day), Some(erases)),
        ("end to end", or_undefined(lifetime::amplification(section), times), None),
    ];
    tiles.map(|(name, value, note)| tile(name, &value, html! { (note.unwrap_or_default()) })).into()
}

fn bar_chart(title: &str, unit: Quantity, bars: &[Bar]) -> Canvas {
    let bars = &bars[..bars.len().min(MOST_BARS)];
    chart::bars(&Axis::from_zero(title, unit, bars.iter().map(|bar| bar.value)), bars, &[], None)
}

pub fn what_ifs(report: &Report) -> Option<Section> {
    let section = report.lifetime.as_ref().filter(|section| !section.what_if.is_empty())?;
    let what_ifs = || section.what_if.iter().take(MOST_BARS);
    let changed = what_ifs().filter_map(|what_if| {
        let (gain, life) = (lifetime::gain(what_if, section)?, lifetime::life(what_if.days));
        Some(Bar::new(&what_if.id, gain, life, Ink::Series(0)))
    });
    let as_it_is = Bar::new("as it is", 1.0, lifetime::life(section.days), Ink::Crowd);
    let bars: Vec<_> = [as_it_is].into_iter().chain(changed).collect();
    let chart = section.days.map(|_| bar_chart("times as long", Quantity::Factor, &bars));
    let caption = "Each change is simulated alone.";
    let panel = Panel::new("Lifetime after a change", caption, chart.ok_or("Nothing wears."));
    let details = html! {
        .scroll { table {
            thead { tr { th.name { "change" } th { "lifetime" } th { "gain" } th.name { "risk" } } }
            tbody { @for what_if in what_ifs() {
                tr {
                    th.name {
                        (clip(&what_if.change, 200)) br;
                        small { (clip(&lifetime::command(what_if, &report.config), 2000)) }
                    }
                    td { (lifetime::life(what_if.days)) }
                    td { (or_undefined(lifetime::gain(what_if, section), times)) }
                    td.name { (clip(&what_if.risk, 400)) }
                }
            } }
        } }
    };
    Some(Section { details, ..Section::new("What to change", [panel]) })
}

pub fn wear(report: &Report) -> Option<Section> {
    let layers = lifetime::layers(report.lifetime.as_ref()?, &report.config);
    let bars = layers.iter().map(|layer| {
        let factor = layer.factor.map(|factor| format!(" ({})", times(factor)));
        let figure = daily(layer.bytes_per_day) + &factor.unwrap_or_default();
        Bar::new(layer.name, layer.bytes_per_day, figure, Ink::Series(0))
    });
    let chart = bar_chart("bytes a day", Quantity::Count, &bars.collect::<Vec<_>>());
    let causes: Vec<_> = layers.iter().map(|it| format!("{}: {}", it.name, it.cause)).collect();
    let caption = format!("What leaves each layer ({}).", causes.join("; "));
    let mut panels = vec![Panel::new("Where the bytes are multiplied", &caption, Ok(chart))];
    for culprits in lifetime::culprits(report) {
        let bar =
            |&(name, share): &(&str, f64)| Bar::new(name, share, percent(share), Ink::Series(1));
        let bars: Vec<_> = culprits.shares.iter().take(MOST_BARS).map(bar).collect();
        let chart = bar_chart(culprits.whole, Quantity::Share, &bars);
        let caption = format!("Each {}'s share of the {}.", culprits.kind, culprits.whole);
        panels.push(Panel::new(&format!("Wear by {}", culprits.kind), &caption, Ok(chart)));
    }
    Some(Section::new("Where the wear comes from", panels))
}

pub fn assumptions(report: &Report) -> Option<Section> {
    let sentences = lifetime::basis(report.lifetime.as_ref()?);
    let details = html! { ul { @for sentence in sentences { li { (sentence) } } } };
    Some(Section { heading: "What it assumes", details, ..Section::default() })
}
