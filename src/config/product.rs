//! Devices that people buy, which `--device` names: a chip, and the flags that make a product of it.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Spanned, Value};

use super::flags::Flags;
use super::settings::DeviceSettings;
use crate::error::{Error, Result};
use crate::nand::{ChipSpec, chip_file};
use crate::results::DeviceSection;
use crate::spec;

const PRESETS: [&str; 4] = [
    include_str!("devices/emmc-8g.toml"),
    include_str!("devices/sd-32g.toml"),
    include_str!("devices/sd-cheap.toml"),
    include_str!("devices/ssd.toml"),
];
/// The keys that describe a device. Every other key is one of the device's flags.
const DESCRIPTIONS: [&str; 4] = ["name", "notes", "measured", "assumed"];

/// A preset, or a user's device file.
#[derive(Clone, Debug, PartialEq)]
pub struct Product {
    pub about: DeviceSection,
    pub chip: ChipSpec,
    /// Its flags, which never name a chip or another device.
    pub settings: DeviceSettings,
}

impl Product {
    /// The built-in devices, each with the text of its file.
    pub fn presets() -> [(Product, &'static str); 4] {
        PRESETS.map(|text| (parse(text, Path::new("preset")).expect("presets are valid"), text))
    }

    /// The preset of that name, or else the device file at that path.
    pub fn load(name_or_path: &str) -> Result<Product> {
        let (presets, path) = (Product::presets(), Path::new(name_or_path));
        let named = presets.iter().map(|(preset, _)| (preset.about.name.as_str(), preset));
        match spec::find("device", name_or_path.trim(), named) {
            Ok((_, preset)) => Ok(preset.clone()),
            Err(_) if name_or_path.contains(['.', '/']) || path.is_file() => {
                parse(&chip_file::read_text(path)?, path)
            }
            Err(unknown) => Err(unknown.into()),
        }
    }
}

fn parse(text: &str, path: &Path) -> Result<Product> {
    let refuse = |position: usize, cause: &dyn std::fmt::Display| {
        let line = text.bytes().take(position).filter(|&byte| byte == b'\n').count() + 1;
        let cause = cause.to_string().replace(char::is_control, " ");
        Error::bad_input(format!("{}, line {line}: {cause}", path.display()))
    };
    let (own_keys, chip_keys) = split_at_chip(text);
    let given: BTreeMap<Spanned<String>, Spanned<Value>> =
        toml::from_str(own_keys).map_err(|error| {
            let position = error.span().map_or(0, |span| span.start);
            refuse(position, &format_args!("not valid TOML: {}", error.message()))
        })?;

    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let (mut about, mut settings) =
        (DeviceSection { name, ..DeviceSection::default() }, DeviceSettings::default());
    let flags = DeviceSettings::names();
    let mut unused: Vec<&str> = flags
        .iter()
        .map(String::as_str)
        .filter(|&flag| flag != "device")
        .chain(DESCRIPTIONS)
        .collect();
    let known = unused.clone();
    for (key, value) in &given {
        let refuse = |cause: &dyn std::fmt::Display| refuse(key.span().start, cause);
        let key = key.get_ref().replace('_', "-");
        let (key, ()) = spec::find("key", &key, known.iter().map(|&name| (name, ())))
            .map_err(|unknown| refuse(&format_args!("{unknown}; a chip's keys go under [chip]")))?;
        let index = unused.iter().position(|&name| name == key);
        unused.swap_remove(index.ok_or_else(|| refuse(&format_args!("{key} is given twice")))?);
        let typed = value.get_ref().as_str().unwrap_or(&own_keys[value.span()]);
        match key {
            "name" => about.name = typed.to_owned(),
            "notes" => about.notes = typed.to_owned(),
            "measured" => about.measured = sentences(value.get_ref()),
            "assumed" => about.assumed = sentences(value.get_ref()),
            flag => {
                if let Some(readings) = chip_file::ambiguity(typed) {
                    return Err(refuse(&format_args!(
                        "{typed} can be read in two ways: {readings}"
                    )));
                }
                settings.set(flag, typed).map_err(|error| refuse(&error))?;
                settings
                    .ftl
                    .as_deref()
                    .map(crate::ftl::parse)
                    .transpose()
                    .map_err(|why| refuse(&why))?;
            }
        }
    }
    let chip = match (settings.chip.take(), chip_keys) {
        (None, Some(keys)) => chip_file::parse(&keys, path)?,
        (Some(name), None) => {
            let beside = path.with_file_name(&name);
            ChipSpec::load(beside.to_str().filter(|_| beside.is_file()).unwrap_or(&name))?
        }
        _ => {
            let rule = "give the chip once: as chip = \"NAME\", or as keys under [chip]";
            return Err(Error::bad_input(format!("{}: {rule}", path.display())));
        }
    };
    Ok(Product { about, chip, settings })
}

/// The text above the line `[chip]`, and the chip file below it, which keeps its line numbers.
fn split_at_chip(text: &str) -> (&str, Option<String>) {
    let mut start = 0;
    for (index, line) in text.split_inclusive('\n').enumerate() {
        let heading = line.split('#').next().unwrap_or_default().replace([' ', '\t', '\n'], "");
        if heading.eq_ignore_ascii_case("[chip]") {
            return (&text[..start], Some("\n".repeat(index + 1) + &text[start + line.len()..]));
        }
        start += line.len();
    }
    (text, None)
}

fn sentences(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(sentences).collect(),
        Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}
