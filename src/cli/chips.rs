//! `nandbed chips`: the presets.

use std::path::PathBuf;

use super::{Status, output};
use crate::config::chip_section;
use crate::nand::{ChipSpec, Ecc};
use crate::units;

#[derive(clap::Args)]
pub struct Args {
    /// Print this chip as TOML, to start your own from
    #[arg(value_name = "NAME|FILE")]
    chip: Option<String>,
    /// Save the list as JSON; `-` is standard output
    #[arg(long, value_name = "FILE", conflicts_with = "chip")]
    json: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let presets = ChipSpec::presets();
    match (args.chip, args.json) {
        (Some(name), _) => output::print(&ChipSpec::load(&name)?.to_toml())?,
        (_, Some(path)) => {
            output::save_json(&path, &presets.iter().map(chip_section).collect::<Vec<_>>())?
        }
        _ => output::print(&table(&presets))?,
    }
    Ok(Status::SUCCESS)
}

fn ecc(chip: &ChipSpec) -> String {
    let Ecc { bits, step, .. } = Ecc::of(chip);
    let remark = match (chip.ecc_bits, chip.on_die_ecc) {
        (None, _) => " assumed",
        (_, true) => " on die",
        (_, false) => "",
    };
    format!("{bits}/{step}{remark}")
}

fn table(chips: &[ChipSpec]) -> String {
    let heading =
        ["Chip", "Size", "Page+spare", "Block", "Read", "Program", "Erase", "Cycles", "ECC"]
            .map(str::to_owned);
    let line = |[name, size, page, block, read, program, erase, cycles, ecc]: [String; 9]| {
        format!(
            "{name:<16}{size:>9}{page:>12}{block:>9}{read:>9}{program:>9}{erase:>8}{cycles:>9}  {ecc}\n"
        )
    };
    let row = |chip: &ChipSpec| {
        let [read, program, erase] = [chip.read_ns(), chip.program_ns(), chip.erase_ns()]
            .map(|ns| units::microseconds(ns as f64 / 1e3));
        let size = units::size(chip.block_bytes() * u64::from(chip.blocks));
        let page = format!("{}+{}", chip.page_size, chip.spare_size);
        line([
            chip.name.clone(),
            size,
            page,
            units::size(chip.block_bytes()),
            read,
            program,
            erase,
            units::count(chip.endurance.into()),
            ecc(chip),
        ])
    };
    let notes: String =
        chips.iter().map(|chip| format!("{:<16} {}\n", chip.name, chip.notes)).collect();
    let rows: String = chips.iter().map(row).collect();
    format!(
        "{}{rows}\n{notes}\nTimes include the bus. The ECC, in bits/bytes, matters only to --ftl raw.\n`nandbed chips NAME > my.toml` starts a chip of your own.\n",
        line(heading)
    )
}
