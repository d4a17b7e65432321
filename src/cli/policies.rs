//! `nandbed policies`: what the registry says of each policy, for a terminal or for the manual.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Status, output};
use crate::policy::{Entry, Registry};
use crate::spec::{self, Parameter};

const WIDTH: usize = 80;

#[derive(clap::Args)]
pub struct Args {
    /// Show only these policies
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Print Markdown tables
    #[arg(long)]
    markdown: bool,
    /// Save the list as JSON; `-` is standard output
    #[arg(long, value_name = "FILE", conflicts_with = "markdown")]
    json: Option<PathBuf>,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let known = || registry.entries().iter().map(|entry| (entry.name, entry));
    let named = args.names.iter().map(|name| Ok(spec::find("policy", name, known())?.1));
    let mut entries = named.collect::<anyhow::Result<Vec<_>>>()?;
    if entries.is_empty() {
        entries.extend(registry.entries());
    }
    match args.json {
        Some(path) => output::save_json(&path, &entries.into_iter().map(json).collect::<Vec<_>>())?,
        None => output::print(&if args.markdown { markdown(&entries) } else { listing(&entries) })?,
    }
    Ok(Status::SUCCESS)
}

/// The policy's idea, and what a user must know before choosing it.
fn description(entry: &Entry) -> String {
    let notes = [
        (entry.is_offline(), " Replay only."),
        (entry.reads_wear(), " Reads erase counts."),
        (
            entry.is_reconstruction(),
            " A reconstruction from a short description in the FAPRA paper.",
        ),
    ];
    let notes = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note));
    std::iter::once(entry.idea).chain(notes).collect()
}

fn citation(entry: &Entry) -> Option<String> {
    entry.paper.map(|(authors, title)| format!("{authors}, \"{title}\""))
}

fn json(entry: &Entry) -> Value {
    let parameter = |Parameter { name, default, range, meaning, .. }: &Parameter| json!({"name": name, "default": default, "values": range.to_string(), "meaning": meaning});
    let parameters: Vec<_> = entry.parameters.iter().map(parameter).collect();
    json!({"name": entry.name, "idea": description(entry), "paper": citation(entry), "parameters": parameters})
}

fn listing(entries: &[&Entry]) -> String {
    let blocks = entries.iter().map(|entry| {
        let mut block = format!("{}\n", console::style(entry.name).bold());
        block += &wrap(&description(entry), 4);
        block.extend(citation(entry).map(|citation| wrap(&citation, 4)));
        for Parameter { name, default, range, meaning, .. } in entry.parameters {
            block += &format!("    {}\n", console::style(format!("{name}={default}")).cyan());
            block += &wrap(&format!("{meaning} ({range})"), 8);
        }
        block
    });
    blocks.collect::<Vec<_>>().join("\n")
}

fn wrap(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                line.extend([" ", word])
            }
            _ => lines.push(" ".repeat(indent) + word),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn markdown(entries: &[&Entry]) -> String {
    let row = |cells: &[String]| {
        let cells: Vec<_> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    let mut policies = "| Policy | Idea | Paper |\n|---|---|---|\n".to_owned();
    let mut parameters =
        "| Policy | Parameter and default | Meaning | Values |\n|---|---|---|---|\n".to_owned();
    for entry in entries {
        let policy = format!("`{}`", entry.name);
        policies +=
            &row(&[policy.clone(), description(entry), citation(entry).unwrap_or_default()]);
        for Parameter { name, default, range, meaning, .. } in entry.parameters {
            let setting = format!("`{name}={default}`");
            parameters += &row(&[policy.clone(), setting, meaning.to_string(), range.to_string()]);
        }
    }
    policies + "\n" + &parameters
}
