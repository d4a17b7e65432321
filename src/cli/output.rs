//! Where results go: the terminal, files, and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Status;
use super::files::{self, OutputFile};
use crate::error::{Error, Result};
use crate::report::{self, html, terminal};
use crate::results::{Expectation, Report};
use crate::text::printable;

/// Prints a line on standard error. A closed terminal must not stop a clean-up, so failure is ignored.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Prints `text` on standard output.
pub fn print(text: &str) -> Result<()> {
    OutputFile::save(Path::new("-"), text.as_bytes())
}

/// Saves `value` as JSON.
pub fn save_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let mut json = serde_json::to_vec_pretty(value).expect("results are plain data");
    json.push(b'\n');
    OutputFile::save(path, &json)
}

/// Where a command shows its results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    /// Standard output, unless a flag has taken that: then nowhere.
    Stdout,
    /// Standard error, since standard output is a program's.
    Stderr,
}

/// The flags that save or test results.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Results")]
pub struct Outputs {
    /// Save everything as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Save a row of figures for each run
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Save a self-contained page with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Save each chart as an SVG file in this folder
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,
    /// Exit with status 3 unless this holds, as in 'flash.write_amplification<3'; repeatable
    #[arg(long, value_name = "TEST", value_parser = Expectation::parse)]
    expect: Vec<Expectation>,
}

impl Outputs {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.json, &self.csv, &self.html].into_iter().filter_map(|path| path.as_deref())
    }

    /// Whether standard output is to hold a result, and so nothing else.
    pub fn takes_stdout(&self) -> bool {
        self.paths().any(files::is_standard)
    }

    /// Refuses outputs, these and the command's `others`, that cannot be written or would overwrite `inputs`.
    pub fn check(&self, others: &[&Path], inputs: &[&Path]) -> Result<()> {
        if let Some(folder) = &self.plots {
            files::check_folder("--plots", folder)?;
        }
        files::check_outputs(
            &self.paths().chain(others.iter().copied()).collect::<Vec<_>>(),
            inputs,
        )
    }

    /// Shows, saves and tests one run.
    pub fn deliver(&self, run: &Report, screen: Screen) -> Status {
        self.deliver_as(std::slice::from_ref(run), run, screen, |colour| terminal::run(run, colour))
    }

    /// Shows, saves and tests several runs, on standard output. Their JSON is an array.
    pub fn deliver_all(&self, runs: &[Report]) -> Status {
        self.deliver_as(runs, &runs, Screen::Stdout, |colour| terminal::sweep(runs, colour))
    }

    /// One output that fails does not lose the others.
    fn deliver_as(
        &self,
        runs: &[Report],
        json: &impl Serialize,
        screen: Screen,
        text: impl Fn(bool) -> String,
    ) -> Status {
        let shown = match screen {
            Screen::Stdout if self.takes_stdout() => None,
            Screen::Stdout => Some(print(&text(console::colors_enabled()))),
            Screen::Stderr => {
                note(text(console::colors_enabled_stderr()).trim_end());
                None
            }
        };
        let outcomes = [
            shown,
            self.json.as_ref().map(|path| save_json(path, json)),
            self.csv.as_ref().map(|path| OutputFile::save(path, &report::to_csv(runs))),
            self.html.as_ref().map(|path| OutputFile::save(path, html::page(runs).as_bytes())),
            self.plots.as_ref().map(|folder| save_plots(folder, runs)),
        ];
        outcomes
            .into_iter()
            .flatten()
            .map(Status::of)
            .fold(Status::SUCCESS, Status::or)
            .or(self.test(runs))
    }

    fn test(&self, runs: &[Report]) -> Status {
        let mut status = Status::SUCCESS;
        if self.expect.is_empty() {
            return status;
        }
        for (run, label) in runs.iter().zip(report::labels(runs)) {
            let json = serde_json::to_value(run).expect("a report is plain data");
            let which = if label.is_empty() { label } else { label + ": " };
            for unmet in self.expect.iter().filter_map(|expectation| expectation.unmet_by(&json)) {
                note(printable(&format!("nandbed: {which}{unmet}")));
                status = Status::UNMET;
            }
        }
        status
    }
}

fn save_plots(folder: &Path, runs: &[Report]) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(Error::io(format!("make {}", folder.display())))?;
    html::plots(runs)
        .into_iter()
        .try_for_each(|(name, svg)| OutputFile::save(&folder.join(name), svg.as_bytes()))
}
