//! The settings that several runs share, and those that tell them apart.

use std::collections::HashMap;

use super::settings::{
    CAPACITY, CHIP, DEVICE, POLICY, SEED, Setting, Speller, UNSET, WORKLOAD, brief_label, label,
    workload,
};
use crate::results::Report;

/// A made-up setting, which numbers the runs whose configurations are the same.
pub const DUPLICATE: &str = "run";

/// Settings that every run had, but that the reports of release 0.1.0 do not note.
const NOTED_LATER: [&str; 11] = [
    "skip-bad-lines",
    "salvage",
    "recorded-timer",
    "realtime",
    "syscall-filter",
    "chip bus-mb-per-s",
    "chip read-uj",
    "chip program-uj",
    "chip erase-uj",
    "chip any-program-order",
    "chip bad-mark-byte",
];

/// The settings that `--device` may bring with it.
const OF_A_DEVICE: [&str; 7] =
    ["page-size", "ftl", CHIP, "over-provision", "start", "fill", "bad-blocks"];

/// Whether a setting usually follows from others, as the number of frames does from the buffer's
/// size. Such a one is named only where it does not.
fn is_derived(name: &str) -> bool {
    [CAPACITY, "format", "logical-bytes", "frames", "recorded-timer"].contains(&name)
        || name.starts_with("chip ")
}

/// Whether the runs' `--device` decided the setting `name` for all of them.
fn comes_with_device(reports: &[Report], name: &str) -> bool {
    let flag = format!("--{name} ");
    let is_kept = |report: &Report| {
        let device = report.device.as_ref();
        device.is_some_and(|device| !device.overridden.iter().any(|it| it.starts_with(&flag)))
    };
    OF_A_DEVICE.contains(&name) && reports.iter().all(is_kept)
}

/// Whether a difference in `cause` can account for one in the setting `derived`. Two policies or
/// seeds on different chips must not pass for rivals or repeats.
fn can_explain(cause: &str, derived: &str) -> bool {
    match derived {
        CAPACITY => [WORKLOAD, CHIP, DEVICE].contains(&cause),
        _ if OF_A_DEVICE.contains(&derived) => cause == DEVICE,
        _ => ![POLICY, SEED].contains(&cause),
    }
}

/// The settings of the first run, each with whether all the runs share it. After them come any
/// that only later runs have.
fn survey(reports: &[Report], speller: &Speller) -> Vec<(Setting, bool)> {
    let mut runs = reports.iter().map(|report| speller.settings(&report.config));
    let mut found: Vec<_> = runs.next().into_iter().flatten().map(|it| (it, true)).collect();
    for run in runs {
        let mut values: HashMap<&str, &str> =
            run.iter().map(|it| (it.name.as_str(), it.value.as_str())).collect();
        for (first, is_shared) in &mut found {
            *is_shared &= values.remove(first.name.as_str()) == Some(&first.value);
        }
        let new = run.iter().filter(|it| values.contains_key(it.name.as_str()));
        found.extend(new.map(|setting| (setting.clone(), false)));
    }
    found
}

/// The settings that are the same in all the runs.
pub fn common(reports: &[Report]) -> Vec<Setting> {
    let surveyed = survey(reports, &Speller::new(reports)).into_iter();
    surveyed.filter_map(|(setting, is_shared)| is_shared.then_some(setting)).collect()
}

/// The workload, and the parts of the stack, that all the runs share: two labels, maybe empty.
pub fn common_labels(reports: &[Report]) -> (String, String) {
    let common = common(reports);
    let workload = label(common.iter().filter(|setting| setting.name == WORKLOAD));
    (workload, label(common.iter().filter(|setting| setting.is_in_stack())))
}

/// For each run, the settings that are not the same in all. Every run gets the same names in the
/// same order, and no two get the same values.
pub fn varying(reports: &[Report]) -> Vec<Vec<Setting>> {
    let speller = Speller::new(reports);
    let mut names: Vec<String> = (survey(reports, &speller).into_iter())
        .filter_map(|(setting, is_shared)| (!is_shared).then_some(setting.name))
        .collect();
    let values_of = |report: &Report| -> Vec<String> {
        let settings = speller.settings(&report.config);
        let value = |name| settings.iter().find(|it| &it.name == name).map(|it| it.value.as_str());
        names.iter().map(|name| value(name).unwrap_or(UNSET).to_owned()).collect()
    };
    let mut runs: Vec<Vec<String>> = reports.iter().map(values_of).collect();
    fill_in_old_reports(reports, &names, &mut runs);
    if number_duplicates(&mut runs) {
        names.push(DUPLICATE.to_owned());
    }

    let (derived, mut named): (Vec<usize>, Vec<usize>) =
        (0..names.len()).filter(|&column| !follows(&runs, column, &[])).partition(|&column| {
            is_derived(&names[column]) || comes_with_device(reports, &names[column])
        });
    for column in derived {
        let causes = named.iter().filter(|&&cause| can_explain(&names[cause], &names[column]));
        if !follows(&runs, column, &causes.copied().collect::<Vec<_>>()) {
            named.push(column);
        }
    }
    named.sort_unstable();

    let workload = names.iter().position(|name| name == WORKLOAD);
    let blank = |column: usize| {
        let blank = Setting::new(&names[column], String::new());
        let is_minor =
            ![WORKLOAD, POLICY].contains(&blank.name.as_str()) && !blank.is_buffer_size();
        let comes_with_workload =
            is_minor && workload.is_some_and(|it| follows(&runs, column, &[it]));
        (column, Setting { comes_with_workload, ..blank })
    };
    let blanks: Vec<(usize, Setting)> = named.into_iter().map(blank).collect();
    let filled = |run: Vec<String>| {
        let fill = |(column, blank): &(usize, Setting)| Setting {
            value: run[*column].clone(),
            ..blank.clone()
        };
        blanks.iter().map(fill).collect()
    };
    runs.into_iter().map(filled).collect()
}

/// Takes an old report to have had, where it notes nothing, what the newer ones with its workload
/// and chip all have. Otherwise a saved sweep could never be ranked with a run made today.
fn fill_in_old_reports(reports: &[Report], names: &[String], runs: &mut [Vec<String>]) {
    let is_old = |report: &Report| report.wear.worn_out.is_none();
    let kind = |report: &Report| (workload(&report.config), report.config.chip.name.clone());
    if reports.iter().all(is_old) || !reports.iter().any(is_old) {
        return;
    }
    for column in (0..names.len()).filter(|&column| NOTED_LATER.contains(&names[column].as_str())) {
        let mut agreed: HashMap<_, Option<String>> = HashMap::new();
        for (report, run) in reports.iter().zip(&*runs).filter(|(report, _)| !is_old(report)) {
            let value = agreed.entry(kind(report)).or_insert_with(|| Some(run[column].clone()));
            value.take_if(|value| *value != run[column]);
        }
        for (report, run) in reports.iter().zip(&mut *runs).filter(|(report, _)| is_old(report)) {
            if let Some(Some(value)) = agreed.get(&kind(report)) {
                run[column].clone_from(value);
            }
        }
    }
}

/// If some runs have the same values, ends each run with its number among its duplicates.
fn number_duplicates(runs: &mut [Vec<String>]) -> bool {
    let mut seen = HashMap::new();
    let number = |run| *seen.entry(run).and_modify(|count| *count += 1).or_insert(1);
    let numbers: Vec<usize> = runs.iter().map(number).collect();
    let any = numbers.iter().any(|&number| number > 1);
    if any {
        runs.iter_mut().zip(numbers).for_each(|(run, number)| run.push(number.to_string()));
    }
    any
}

/// Whether runs that agree in the columns `causes` always agree in `column`.
fn follows(runs: &[Vec<String>], column: usize, causes: &[usize]) -> bool {
    let mut implied = HashMap::new();
    runs.iter().all(|run| {
        let causes: Vec<&String> = causes.iter().map(|&cause| &run[cause]).collect();
        *implied.entry(causes).or_insert(&run[column]) == &run[column]
    })
}

/// For each run, a label that tells it from the others. That of a lone run is empty.
pub fn labels(reports: &[Report]) -> Vec<String> {
    varying(reports).iter().map(|settings| brief_label(settings)).collect()
}
