//! Every chart of a sweep, for `--plots`.

use super::painter::Painter;
use super::{case_charts, load_charts, overall_charts};
use crate::report::comparison::Comparison;
use crate::report::html::layout::Panel;
use crate::report::settings::{self, Setting};

/// Each is named after the settings that it is for.
pub fn all_panels<'a>(comparison: &'a Comparison) -> impl Iterator<Item = Panel> + 'a {
    let painter = Painter::new(comparison);
    let overall = [
        overall_charts::mean_gain(&painter),
        overall_charts::gain_by_workload(&painter),
        overall_charts::gain_by_buffer(&painter),
    ];
    let under_load: Vec<Panel> = (comparison.load_curves.iter())
        .flat_map(|(workload, curves)| {
            load_charts::panels(&painter, curves).map(|it| of(workload, it))
        })
        .collect();
    let of_families = comparison.families().into_iter().flat_map(move |(settings, cases)| {
        let curves = case_charts::family(&painter, &cases).map(|panel| of(&settings, panel));
        let trade_offs =
            cases.iter().map(|it| of(&it.settings, case_charts::trade_off(&painter, it)));
        curves.chain(trade_offs).collect::<Vec<_>>()
    });
    overall.into_iter().flatten().chain(under_load).chain(of_families)
}

fn of(settings: &[Setting], panel: Panel) -> Panel {
    if settings.is_empty() {
        return panel;
    }
    let label = settings::brief_label(settings);
    let (name, title) = (format!("{} {label}", panel.name), format!("{}: {label}", panel.title));
    Panel { name, title, ..panel }
}
