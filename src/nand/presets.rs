//! The built-in chips, and finding a chip by its name or its file.

use std::path::Path;

use super::{ChipSpec, Error, chip_file};
use crate::spec;

const PRESETS: [&str; 11] = [
    include_str!("presets/mt29f2g08.toml"),
    include_str!("presets/mt29f64g08.toml"),
    include_str!("presets/k9f1208.toml"),
    include_str!("presets/clru-256m.toml"),
    include_str!("presets/dbsim-128m.toml"),
    include_str!("presets/slc-4k.toml"),
    include_str!("presets/w25n01gv.toml"),
    include_str!("presets/gd5f1gq4ua.toml"),
    include_str!("presets/tc58bvg1s3hta00.toml"),
    include_str!("presets/th58nvg3s0hbai6.toml"),
    include_str!("presets/mt29f128g08cbecb.toml"),
];

impl ChipSpec {
    /// The built-in chips, the default first.
    pub fn presets() -> Vec<ChipSpec> {
        let parse = |text| chip_file::parse(text, Path::new("preset")).expect("presets are valid");
        PRESETS.map(parse).into()
    }

    /// The preset of that name, or else the chip file at that path.
    pub fn load(name_or_path: &str) -> Result<ChipSpec, Error> {
        let presets = ChipSpec::presets();
        let named = presets.iter().map(|preset| (preset.name.as_str(), preset));
        let path = Path::new(name_or_path);
        match spec::find("chip", name_or_path.trim(), named) {
            Ok((_, preset)) => Ok(preset.clone()),
            Err(_) if name_or_path.contains(['.', '/']) || path.is_file() => chip_file::read(path),
            Err(unknown) => Err(Error::Invalid(unknown.to_string())),
        }
    }
}
