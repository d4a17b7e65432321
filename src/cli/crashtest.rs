//! `nandbed crashtest`: does the program's data survive a power cut?

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::NamedTempFile;

use super::progress::Progress;
use super::run::Ending;
use super::{Status, files, output, run};
use crate::crashtest::{self, History, Point};
use crate::error::{Error, Result};
use crate::live::Signals;
use crate::policy::Registry;
use crate::results::{CrashFailure, CrashSection, Report};
use crate::text::printable;
use crate::units;

/// Images are kept for this many failures. One cause usually fails many cuts.
const MOST_KEPT: u64 = 3;
/// How much of the end of a check's output is reported.
const OUTPUT_TAIL: u64 = 2000;

#[derive(clap::Args)]
pub struct Args {
    /// A shell command that must succeed in the mount after every cut. $NANDBED_OUTPUT is a file
    /// with what the program had printed before the cut
    #[arg(long, value_name = "CMD")]
    check: String,
    /// How many cuts, spread over the run
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    cuts: u64,
    /// Fail a check that takes longer than this
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = units::parse_duration)]
    check_timeout: Duration,
    /// Keep the images of the first failures in a new folder here
    #[arg(long, value_name = "DIR", default_value = ".")]
    keep: PathBuf,
    #[command(flatten)]
    run: run::Args,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.run.live.plan(registry)?;
    files::check_folder("--keep", &args.keep)?;
    let (signals, dir) = (Signals::catch()?, run::temporary_folder()?);
    let printed = NamedTempFile::new().map_err(Error::io("make a temporary file"))?;

    let (mounted, files) = run::mount(&args.run.live, &args.run.copy, &plan, dir.path())?;
    let stdout = mounted.with_session(History::begin)?;
    let ending = args.run.execute(&mounted, files, dir.path(), stdout.into(), &signals)?;
    let mut unmounted = mounted.unmount();
    let history = History::take(&mut unmounted.filesystem.volume_mut().session, &plan);
    let (mut report, outcome) = args.run.finish(unmounted);

    let tested = outcome.and(history).and_then(|history| {
        let mut cutter = Cutter {
            args: &args,
            history,
            dir: dir.path(),
            printed: printed.path(),
            signals: &signals,
            kept: None,
        };
        match ending {
            Ending { status: Status::SUCCESS, interrupted: false } => cutter.cut_all(&mut report),
            _ => cutter.explain_no_cuts(),
        }
    });
    let status = ending.status.or(*tested.as_ref().unwrap_or(&Status::SUCCESS));
    Ok(status.or(args.run.live.deliver((report, tested.map(drop)))))
}

struct Cutter<'a> {
    args: &'a Args,
    history: History,
    dir: &'a Path,
    /// Where the check finds what was printed before its cut.
    printed: &'a Path,
    signals: &'a Signals,
    /// The folder of kept images, once there is one.
    kept: Option<PathBuf>,
}

enum Verdict {
    Passed,
    /// The check's status, if it had one, and what it printed.
    Failed(Option<i32>, String),
    Interrupted(Status),
}

impl Cutter<'_> {
    /// Shows the end of the output of a program that did not run to a good end.
    fn explain_no_cuts(&self) -> Result<Status> {
        self.history.save_output(u64::MAX, self.printed)?;
        let printed =
            File::open(self.printed).and_then(|mut file| tail(&mut file)).unwrap_or_default();
        printed.lines().for_each(|line| output::note(printable(line)));
        output::note("nandbed: the program failed or was interrupted, so no cut was made");
        Ok(Status::FAILURE)
    }

    /// Makes every cut, and adds what came of them to `report`.
    fn cut_all(&mut self, report: &mut Report) -> Result<Status> {
        if self.history.operations == 0 {
            report
                .warnings
                .push("The program wrote nothing to flash, so the cuts test nothing.".into());
        }
        let (seed, crash) = (report.config.seed, report.crash.insert(CrashSection::default()));
        let progress = Progress::new("Cutting the power");
        for point in crashtest::points(self.history.operations, self.args.cuts, seed) {
            self.history.save_output(point.operation, self.printed)?;
            let (torn, mounted) = self.history.cut(point, self.dir)?;
            let verdict = match mounted {
                Ok(_mounted) => self.check().map_err(Error::io("run the check"))?,
                Err(error) => {
                    Verdict::Failed(None, format!("nandbed could not mount the image: {error}"))
                }
            };
            match verdict {
                Verdict::Interrupted(status) => {
                    report.warnings.push(format!(
                        "The test was interrupted after {} of {} cuts.",
                        crash.cuts, self.args.cuts
                    ));
                    return Ok(status);
                }
                Verdict::Passed => {}
                Verdict::Failed(status, output) => {
                    let cut = crash.cuts + 1;
                    let image =
                        (crash.failed < MOST_KEPT).then(|| self.keep(cut, point)).transpose()?;
                    crash.failures.push(CrashFailure {
                        cut,
                        operation: point.operation,
                        torn,
                        status,
                        output,
                        image,
                    });
                    crash.failed += 1;
                }
            }
            crash.cuts += 1;
            progress.show(Some(crash.cuts as f64 / self.args.cuts as f64));
        }
        Ok(if crash.failed > 0 { Status::UNMET } else { Status::SUCCESS })
    }

    fn check(&self) -> io::Result<Verdict> {
        let mut printed = tempfile::tempfile()?;
        let mut shell = run::in_mount(Command::new("sh"), self.dir);
        shell.args(["-c", &self.args.check]).env("NANDBED_OUTPUT", self.printed);
        // A group of its own lets us end all of it, and keeps Ctrl-C from passing for a failure.
        shell
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(printed.try_clone()?)
            .stderr(printed.try_clone()?);
        let (mut child, started) = (shell.spawn()?, Instant::now());
        let cut_short = loop {
            if let Some(status) = child.try_wait()? {
                return Ok(if status.success() {
                    Verdict::Passed
                } else {
                    Verdict::Failed(status.code(), tail(&mut printed)?)
                });
            }
            let Some(left) = self.args.check_timeout.checked_sub(started.elapsed()) else {
                let limit = units::microseconds(self.args.check_timeout.as_micros() as f64);
                break Verdict::Failed(
                    None,
                    format!("{}(stopped after {limit}: see --check-timeout)", tail(&mut printed)?),
                );
            };
            if let Some(signal) = self.signals.wait(left) {
                break Verdict::Interrupted(Status::of_signal(signal.number));
            }
        };
        kill_process_group(Pid::from_child(&child), Signal::KILL)?;
        child.wait()?;
        Ok(cut_short)
    }

    /// Saves the image and the output of the cut at `point`, and gives the image's path.
    fn keep(&mut self, cut: u64, point: Point) -> Result<String> {
        let folder = match self.kept.take() {
            Some(folder) => folder,
            None => new_folder(&self.args.keep)
                .map_err(Error::io(format!("make a folder in {}", self.args.keep.display())))?,
        };
        let image = self.kept.insert(folder).join(format!("cut-{cut}.img"));
        self.history.save_image(point, &image)?;
        self.history.save_output(point.operation, &image.with_extension("out"))?;
        Ok(image.to_string_lossy().into_owned())
    }
}

/// Makes `crash-N` in `parent`, with the first N that is free.
fn new_folder(parent: &Path) -> io::Result<PathBuf> {
    std::fs::create_dir_all(parent)?;
    let mut number = 1;
    loop {
        let folder = parent.join(format!("crash-{number}"));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            made => return made.map(|()| folder),
        }
    }
}

fn tail(file: &mut File) -> io::Result<String> {
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(OUTPUT_TAIL)))?;
    let mut bytes = Vec::new();
    file.take(OUTPUT_TAIL).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
