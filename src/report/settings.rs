//! A run's configuration in words, and the settings that tell several runs apart.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde_json::Value;

use super::leaves::leaves;
use crate::policy::Registry;
use crate::results::{ConfigSection, Report};
use crate::spec::{Spec, SpecError};
use crate::text::clip;
use crate::{ftl, units};

pub const WORKLOAD: &str = "workload";
pub const POLICY: &str = "policy";
pub const BUFFER: &str = "buffer";
/// The settings that say most about a run, besides its workload.
pub const STACK: [&str; 4] = [POLICY, BUFFER, "ftl", "chip"];
/// Numbers the runs whose configurations are the same.
const REPEAT: &str = "run";

/// Keys that usually follow from others. They are named only where nothing else tells runs apart.
const DERIVED: [&str; 4] = ["format", "logical_bytes", "frames", "chip."];

/// One setting of one run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Setting {
    pub name: String,
    /// Users' text: not yet printable.
    pub value: String,
    derived: bool,
}

impl Setting {
    fn new(name: &str, value: String) -> Setting {
        Setting { name: name.to_owned(), value, derived: false }
    }

    /// Whether it says what work is measured, rather than how that work is done.
    pub fn defines_workload(&self) -> bool {
        let names = [WORKLOAD, "format", "columns", "volume", "warmup", "repeat", "period"];
        names.contains(&self.name.as_str())
    }

    /// Whether it is the buffer's size: rounded, or in frames where that does not tell two apart.
    pub fn is_buffer_size(&self) -> bool {
        self.name == BUFFER || self.name == "frames"
    }

    /// The setting as part of a label: `lru`, `4 MiB buffer`, `dirty content`.
    fn phrase(&self) -> String {
        let value = clip(&self.value, 100);
        match self.name.as_str() {
            WORKLOAD | POLICY | "chip" => value,
            BUFFER | "write-back" | "capacity" => format!("{value} {}", self.name),
            "ftl" if value == "none" => "no FTL".to_owned(),
            "ftl" => format!("{value} FTL"),
            name => format!("{name} {value}"),
        }
    }
}

/// Several settings as one printable label.
pub fn label<'a>(settings: impl IntoIterator<Item = &'a Setting>) -> String {
    settings.into_iter().map(Setting::phrase).collect::<Vec<_>>().join(", ")
}

/// `word` as a shell takes it.
pub fn quoted(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.to_owned(), String::from)
}

/// The trace, or the command as it would be typed.
pub fn workload(config: &ConfigSection) -> String {
    match (&config.trace, &config.command) {
        (Some(trace), _) if trace == "-" => "standard input".to_owned(),
        (Some(trace), _) => trace.clone(),
        (None, Some(words)) => words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "),
        (None, None) => "live session".to_owned(),
    }
}

pub fn buffer_bytes(config: &ConfigSection) -> u64 {
    config.frames.saturating_mul(config.page_size.into())
}

fn capacity(config: &ConfigSection) -> String {
    let chip = &config.chip;
    let block = u64::from(chip.page_size) * u64::from(chip.pages_per_block);
    units::size(block.saturating_mul(chip.blocks.into()))
}

/// A spec without the parameters that are at the defaults which `parse` fills in.
fn short_spec(spec: &str, parse: impl Fn(&str) -> Result<Spec, SpecError>) -> String {
    let name = spec.split(':').next().unwrap_or_default();
    let defaults = parse(name).map(|spec| spec.to_string()).unwrap_or_default();
    let changed = spec.split(':').skip(1).filter(|part| !defaults.split(':').any(|it| it == *part));
    [name].into_iter().chain(changed).collect::<Vec<_>>().join(":")
}

/// The policy as briefly as it could be typed.
pub fn policy(config: &ConfigSection) -> String {
    static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::default);
    short_spec(&config.policy, |name| BUILT_IN.parse(name))
}

/// The stack under the workload, in a line: policy, buffer, FTL and chip.
pub fn stack(config: &ConfigSection) -> String {
    let settings = all(config);
    let named = |name: &str| settings.iter().find(|setting| setting.name == name);
    let line = label(STACK.into_iter().filter_map(named));
    if config.ftl == "none" {
        return line;
    }
    format!("{line} ({}, {})", capacity(config), clip(&config.start, 10))
}

/// Every setting, under the name of its flag. All runs have the same names in the same order.
pub fn all(config: &ConfigSection) -> Vec<Setting> {
    let mut settings = vec![
        Setting::new(WORKLOAD, workload(config)),
        Setting::new(POLICY, policy(config)),
        Setting::new(BUFFER, units::size(buffer_bytes(config))),
        Setting::new("page-size", units::size(config.page_size.into())),
        Setting::new("ftl", short_spec(&config.ftl, ftl::parse)),
        Setting::new("chip", config.chip.name.clone()),
        Setting { derived: true, ..Setting::new("capacity", capacity(config)) },
    ];
    let spelled_above = ["trace", "command", "policy", "page_size", "ftl", "chip.name"];
    for (key, value) in leaves(config) {
        if spelled_above.contains(&key.as_str()) {
            continue;
        }
        let value = match value {
            Value::Null => "none".to_owned(),
            Value::Bool(false) => "off".to_owned(),
            Value::Bool(true) => "on".to_owned(),
            Value::String(text) => text,
            number => number.to_string().trim_end_matches(".0").to_owned(),
        };
        let derived = DERIVED.iter().any(|prefix| key.starts_with(prefix));
        let (name, value) = match key.strip_suffix("_s") {
            Some(name) if value != "none" => (name, format!("{value} s")),
            name => (name.unwrap_or(&key), value),
        };
        settings.push(Setting { name: name.replace('_', "-").replace('.', " "), value, derived });
    }
    settings
}

/// For each run, the settings that are not the same in all. No two runs get the same list.
pub fn varying(reports: &[Report]) -> Vec<Vec<Setting>> {
    let mut runs: Vec<Vec<Setting>> = reports.iter().map(|report| all(&report.config)).collect();
    let mut seen = HashMap::new();
    for run in &mut runs {
        let repeat = *seen.entry(run.clone()).and_modify(|count| *count += 1).or_insert(1);
        run.push(Setting::new(REPEAT, repeat.to_string()));
    }
    let Some(first) = runs.first() else { return Vec::new() };
    let (derived, mut kept): (Vec<usize>, Vec<usize>) = (0..first.len())
        .filter(|&column| runs.iter().any(|run| run[column] != first[column]))
        .partition(|&column| first[column].derived);
    for column in derived {
        // Two policies must not pass for rivals when their chips differ, so the policy is ignored.
        let mut implied = HashMap::new();
        let follows = runs.iter().all(|run| {
            let known = kept.iter().map(|&kept| &run[kept]).filter(|known| known.name != POLICY);
            *implied.entry(known.collect::<Vec<_>>()).or_insert(&run[column]) == &run[column]
        });
        if !follows {
            kept.push(column);
        }
    }
    kept.sort_unstable();
    runs.iter().map(|run| kept.iter().map(|&column| run[column].clone()).collect()).collect()
}

/// For each run, a label that tells it from the others. That of a lone run is empty.
pub fn labels(reports: &[Report]) -> Vec<String> {
    varying(reports).iter().map(label).collect()
}

/// The settings that are the same in all the runs.
pub fn common(reports: &[Report]) -> Vec<Setting> {
    let runs = reports.iter().map(|report| all(&report.config));
    let common =
        runs.reduce(|common, run| common.into_iter().filter(|it| run.contains(it)).collect());
    common.unwrap_or_default()
}

/// Those of the settings with the given `names` that all the runs share, as a label.
pub fn shared(reports: &[Report], names: &[&str]) -> String {
    label(common(reports).iter().filter(|setting| names.contains(&setting.name.as_str())))
}
