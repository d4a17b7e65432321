//! `nandbed devices`: the presets of `--device`.

use super::{Status, output};
use crate::config::Product;
use crate::spec;

#[derive(clap::Args)]
pub struct Args {
    /// Print this device as TOML, to start your own from
    #[arg(value_name = "NAME")]
    device: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let presets = Product::presets();
    let files = presets.iter().map(|(preset, file)| (preset.about.name.as_str(), *file));
    match args.device {
        Some(name) => output::print(spec::find("device", &name, files)?.1)?,
        None => {
            let list: String = presets.iter().map(|(preset, _)| describe(preset)).collect();
            output::print(
                &(list + "`nandbed devices NAME > my.toml` starts a device of your own.\n"),
            )?;
        }
    }
    Ok(Status::SUCCESS)
}

fn describe(Product { about, .. }: &Product) -> String {
    let lines = |label: &str, figures: &[String]| -> String {
        figures.iter().map(|figure| format!("  {label:10}{figure}\n")).collect()
    };
    format!(
        "{}\n{}{}\n",
        about.title(),
        lines("measured", &about.measured),
        lines("assumed", &about.assumed)
    )
}
