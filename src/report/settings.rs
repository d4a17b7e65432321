//! A run's configuration in words.

use serde_json::Value;

use super::leaves::leaves;
use super::specs::{FTL_SPEC, POLICY_SPEC, SweptParameters};
use crate::results::{ConfigSection, Report};
use crate::text::clip;
use crate::units;

pub const WORKLOAD: &str = "workload";
pub const POLICY: &str = "policy";
pub const BUFFER: &str = "buffer";
pub const CHIP: &str = "chip";
pub const DEVICE: &str = "device";
pub const CAPACITY: &str = "capacity";
pub const ARRIVALS: &str = "arrivals";
pub const SEED: &str = "seed";
/// The settings that say most about a run, besides its workload.
pub const STACK: [&str; 5] = ["fs", POLICY, BUFFER, "ftl", CHIP];
/// The value of a setting that is `null`.
pub const UNSET: &str = "none";
const FITTED: &str = "fitted";

/// One setting of one run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Setting {
    pub name: String,
    /// Users' text: not yet printable.
    pub value: String,
    /// Whether it differs only from one workload to the next, as the defaults of traces do.
    pub comes_with_workload: bool,
}

impl Setting {
    pub fn new(name: &str, value: String) -> Setting {
        Setting { name: name.to_owned(), value, comes_with_workload: false }
    }

    /// Whether it says how much of a workload is measured, or at what load, rather than how that work is done.
    pub fn selects_work(&self) -> bool {
        ["columns", "ops", "volume", "warmup", "repeat", "duration", ARRIVALS]
            .contains(&self.name.as_str())
    }

    /// Whether runs that differ in it did different work, and so are no rivals.
    pub fn defines_workload(&self) -> bool {
        self.selects_work()
            || [WORKLOAD, "format", "period", "spread"].contains(&self.name.as_str())
    }

    /// Whether it is the buffer's size, or its exact number of frames.
    pub fn is_buffer_size(&self) -> bool {
        self.name == BUFFER || self.name == "frames"
    }

    /// Whether it belongs in a one-line description of the stack.
    pub fn is_in_stack(&self) -> bool {
        let is_fitted = self.name == CAPACITY && self.value == FITTED;
        is_fitted
            || STACK.contains(&self.name.as_str()) && self.value != UNSET
            || self.name == "ftl"
    }

    /// The setting as part of a label: `lru`, `4 MiB buffer`, `dirty content`.
    fn phrase(&self) -> String {
        let value = clip(&self.value, 100);
        match self.name.as_str() {
            "fs" if value == UNSET => "no guest".to_owned(),
            "sync-every" if value == UNSET => "sync-every off".to_owned(),
            DEVICE if value != UNSET => value,
            WORKLOAD | POLICY | CHIP | "fs" => value,
            BUFFER | "write-back" | CAPACITY => format!("{value} {}", self.name),
            "ftl" if value == "none" => "no FTL".to_owned(),
            "ftl" => format!("{value} FTL"),
            name @ ("channels" | "dies") if value == "1" => {
                format!("1 {}", name.trim_end_matches('s'))
            }
            name @ ("channels" | "dies") => format!("{value} {name}"),
            name => format!("{name} {value}"),
        }
    }
}

/// Several settings as one printable label.
pub fn label<'a>(settings: impl IntoIterator<Item = &'a Setting>) -> String {
    settings.into_iter().map(Setting::phrase).collect::<Vec<_>>().join(", ")
}

/// The same, without those that come with the workload. It tells runs apart just as well.
pub fn brief_label(settings: &[Setting]) -> String {
    label(settings.iter().filter(|setting| !setting.comes_with_workload))
}

/// What [`brief_label`] leaves out.
pub fn rest_of_label(settings: &[Setting]) -> String {
    label(settings.iter().filter(|setting| setting.comes_with_workload))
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

/// The raw size of the chip.
pub fn capacity_bytes(config: &ConfigSection) -> u64 {
    let chip = &config.chip;
    let block = u64::from(chip.page_size) * u64::from(chip.pages_per_block);
    block.saturating_mul(chip.blocks.into())
}

/// A share as its flag takes it: `0.5%`.
pub fn share_as_typed(share: f64) -> String {
    // Ten decimals keep all that anyone types, and drop the error of the multiplication.
    let digits = format!("{:.10}", 100.0 * share);
    format!("{}%", clip(digits.trim_end_matches('0').trim_end_matches('.'), 16))
}

/// The stack under the workload, in a line: policy, buffer, FTL and chip.
pub fn stack(config: &ConfigSection) -> String {
    if config.is_raw() {
        let fs = config.guest.fs.as_deref().filter(|&fs| fs != UNSET);
        let fs = fs.map(|fs| format!("{} on ", clip(fs, 100))).unwrap_or_default();
        let (chip, size) = (clip(&config.chip.name, 100), units::size(capacity_bytes(config)));
        return format!("{fs}a raw {chip} ({size})");
    }
    // With no other run to be like, the sizes say more than the shares that they came from.
    let sized = ConfigSection { buffer_share: None, capacity_fit: false, ..config.clone() };
    let line = label(Speller::default().settings(&sized).iter().filter(|it| it.is_in_stack()));
    if config.ftl == "none" {
        return line;
    }
    format!("{line} ({}, {})", units::size(capacity_bytes(config)), clip(&config.start, 10))
}

/// Spells the settings of runs that are shown together.
#[derive(Default)]
pub struct Speller<'a> {
    policy_parameters: SweptParameters<'a>,
    ftl_parameters: SweptParameters<'a>,
}

impl<'a> Speller<'a> {
    pub fn new(reports: &'a [Report]) -> Speller<'a> {
        Speller {
            policy_parameters: POLICY_SPEC.swept(reports),
            ftl_parameters: FTL_SPEC.swept(reports),
        }
    }

    /// Every setting, under the name of its flag. A size that was given as a share, or as `fit`,
    /// stays one, since that is what is alike from one trace to the next.
    pub fn settings(&self, config: &ConfigSection) -> Vec<Setting> {
        let share_or = |share: Option<f64>, exact| share.map_or(exact, share_as_typed);
        let capacity = match config.capacity_fit {
            true => FITTED.to_owned(),
            false => units::size(capacity_bytes(config)),
        };
        let mut settings = vec![
            Setting::new(WORKLOAD, workload(config)),
            Setting::new("fs", config.guest.fs.clone().unwrap_or_else(|| UNSET.to_owned())),
            Setting::new(POLICY, POLICY_SPEC.shortened(&config.policy, &self.policy_parameters)),
            Setting::new(BUFFER, share_or(config.buffer_share, units::size(buffer_bytes(config)))),
            Setting::new("page-size", units::size(config.page_size.into())),
            Setting::new("ftl", FTL_SPEC.shortened(&config.ftl, &self.ftl_parameters)),
            Setting::new(CHIP, config.chip.name.clone()),
            Setting::new(CAPACITY, capacity),
            Setting::new("warmup", share_or(config.warmup_share, config.warmup.to_string())),
        ];
        let spelled_above = "trace command fs policy buffer_share page_size ftl chip.name \
                             capacity_fit warmup warmup_share";
        let is_new = |key: &str| !spelled_above.split(' ').any(|spelled| spelled == key);
        let others = leaves(config).into_iter().filter(|(key, _)| is_new(key));
        settings.extend(others.map(|(key, value)| from_json(&key, value)));
        settings
    }
}

fn from_json(key: &str, value: Value) -> Setting {
    let timed = key.strip_suffix("_s").filter(|name| !name.ends_with("_per"));
    let (name, unit) = timed.map_or((key, ""), |name| (name, " s"));
    let value = match value {
        Value::Null => UNSET.to_owned(),
        Value::Bool(false) => "off".to_owned(),
        Value::Bool(true) => "on".to_owned(),
        Value::String(text) => text,
        number => format!("{}{unit}", number.to_string().trim_end_matches(".0")),
    };
    Setting::new(&name.replace('_', "-").replace('.', " "), value)
}
