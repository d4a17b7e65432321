//! Where results go: the terminal, files, and the exit status.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Status;
use super::files::{self, OutputFile};
use super::gate::{self, Gate, Judgement};
use super::json_array::JsonArray;
pub use super::status::note;
use crate::error::{Error, Result};
use crate::report::{self, Focus, RunSet, html, terminal};
use crate::results::Report;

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
    #[command(flatten)]
    gate: Gate,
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
        self.gate.check()?;
        if let Some(folder) = &self.plots {
            files::check_folder("--plots", folder)?;
        }
        files::check_outputs(
            &self.paths().chain(others.iter().copied()).collect::<Vec<_>>(),
            &[inputs, self.gate.baseline_file().as_slice()].concat(),
        )
    }

    /// Shows, saves and tests one run.
    pub fn deliver(&self, run: &Report, screen: Screen) -> Status {
        let judgement = self.gate.judge(run);
        let mut saved = [run.clone()];
        saved[0].warnings.extend(judgement.warning.clone());
        self.show(screen, |colour| terminal::run(run, colour))
            .or(Status::of(self.json.as_ref().map_or(Ok(()), |path| save_json(path, &saved[0]))))
            .or(self.save_renderings(RunSet::from(&saved[..])))
            .or(gate::announce(&[judgement], &saved))
    }

    /// Starts on several runs, which need not all be in memory at once.
    pub fn delivery<'a>(&'a self, focus: &'a Focus) -> Delivery<'a> {
        Delivery {
            outputs: self,
            json: self.json.as_deref().map(JsonArray::create),
            focus,
            runs: Vec::new(),
            scores: Vec::new(),
            saved: 0,
            judgements: Vec::new(),
        }
    }

    fn show(&self, screen: Screen, text: impl Fn(bool) -> String) -> Status {
        match screen {
            Screen::Stdout if self.takes_stdout() => {}
            Screen::Stdout => return Status::of(print(&text(console::colors_enabled()))),
            Screen::Stderr => note(text(console::colors_enabled_stderr()).trim_end()),
        }
        Status::SUCCESS
    }

    /// Saves the CSV, the page and the plots. One that fails does not lose the others.
    fn save_renderings(&self, runs: RunSet) -> Status {
        let outcomes = [
            (self.csv.as_ref()).map(|path| {
                OutputFile::save_with(path, |file| report::write_csv(runs.reports, file))
            }),
            self.html.as_ref().map(|path| OutputFile::save(path, html::page(runs).as_bytes())),
            self.plots.as_ref().map(|folder| save_plots(folder, runs)),
        ];
        outcomes.into_iter().flatten().map(Status::of).fold(Status::SUCCESS, Status::or)
    }
}

/// Several runs on their way to the outputs. Each is tested and saved as JSON when it arrives, and
/// only its figures are kept. If this is dropped unfinished, no file is replaced.
pub struct Delivery<'a> {
    outputs: &'a Outputs,
    json: Option<Result<JsonArray<'a>>>,
    focus: &'a Focus,
    runs: Vec<Report>,
    /// Each run's figure for `--rank-by`, which may be from one of its lists.
    scores: Vec<Option<f64>>,
    /// How many of `runs` are in the JSON.
    saved: usize,
    judgements: Vec<Judgement>,
}

impl Delivery<'_> {
    /// Up to this many runs are shown in detail, and so are kept whole.
    const MOST_WHOLE: usize = 2;

    pub fn add(&mut self, mut run: Report) {
        let judgement = self.outputs.gate.judge(&run);
        run.warnings.extend(judgement.warning.clone());
        self.judgements.push(judgement);
        self.scores.push(self.focus.score(&run));
        self.runs.push(run);
        if self.runs.len() > Self::MOST_WHOLE {
            let first_whole = self.saved;
            self.save_new_runs();
            self.runs[first_whole..].iter_mut().for_each(Report::drop_lists);
        }
    }

    /// The runs so far. If there are more than two, they lack their long lists.
    pub fn runs(&self) -> &[Report] {
        &self.runs
    }

    /// Shows the runs on standard output, and completes the files. The JSON is an array.
    pub fn finish(mut self) -> Status {
        self.save_new_runs();
        let Delivery { outputs, json, focus, runs, scores, judgements, .. } = self;
        let shown = RunSet::focused(&runs, focus, &scores);
        Status::of(json.map_or(Ok(()), |json| json?.finish()))
            .or(outputs.show(Screen::Stdout, |colour| terminal::sweep(shown, colour)))
            .or(outputs.save_renderings(shown))
            .or(gate::announce(&judgements, &runs))
    }

    fn save_new_runs(&mut self) {
        if let Some(Ok(json)) = &mut self.json {
            self.runs[self.saved..].iter().for_each(|run| json.push(run));
        }
        self.saved = self.runs.len();
    }
}

fn save_plots(folder: &Path, runs: RunSet) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(Error::io(format!("make {}", folder.display())))?;
    html::plots(runs, |name, svg| OutputFile::save(&folder.join(name), svg.as_bytes()))
}
