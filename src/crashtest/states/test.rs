//! The whole test of states between calls, from a log to its part of the report.

use std::fs::File;
use std::path::Path;

use memmap2::Mmap;

use super::cases::Case;
use super::crash::Crash;
use super::examiner::{Examiner, Judge, MOST_HANGS};
use super::inquiry::Inquiry;
use super::model::Model;
use super::search::search;
use super::shapes::Shapes;
use super::state::Builder;
use super::timeline::Timeline;
use super::{archive, effects, finding};
use crate::crashtest::cut_findings::advice;
use crate::crashtest::evidence::Evidence;
use crate::error::{Error, Result};
use crate::live::{Calls, KERNEL, LogLimit};
use crate::progress::{Monitor, Stage};
use crate::results::{CrashSection, Finding, FindingKind, Report};

pub const LOG_LIMIT: LogLimit = LogLimit { calls: 1_000_000, bytes: 4 << 30 };
/// The states of this many findings are kept.
const MOST_KEPT: usize = 20;

const ONE_RUN: &str = "Only this run of the program was tested, and only what the check looks at.";
const MAPPED: &str = "The program stored into files through shared mappings. Such stores are seen \
    only when the kernel writes them back, so no state holds one earlier than that.";

/// Which states to check.
#[derive(Clone, Copy, Debug)]
pub struct StateTest {
    pub model: Model,
    /// How many, at most.
    pub budget: u64,
}

/// A run that has ended, and the means to judge its states.
pub struct Site<'a> {
    pub calls: Calls,
    /// All that the program printed.
    pub transcript: File,
    /// Whether the program was stopped, and so may have left its work half done.
    pub was_stopped: bool,
    /// An empty folder, in which each state is built for `judge`.
    pub dir: &'a Path,
    pub judge: Judge<'a>,
    pub evidence: &'a Evidence,
}

impl StateTest {
    /// Adds what it finds to `report`, even if it is cancelled.
    pub(in crate::crashtest) fn run(
        &self,
        site: Site,
        report: &mut Report,
        monitor: Monitor,
    ) -> Result<()> {
        let Report { crash: section, warnings, config, .. } = report;
        let section = section.get_or_insert_default();
        let Calls { list, initial, data, cut_short_at } = site.calls;
        if cut_short_at.is_some() {
            warnings.push(format!(
                "The log of calls was full at {LOG_LIMIT}, so no later state between calls was tested."
            ));
        }
        let is_mapped = list.iter().any(|call| &*call.process == KERNEL);
        warnings.extend(is_mapped.then(|| MAPPED.to_owned()));
        section.assumptions.extend([self.model.assumption(), ONE_RUN].map(str::to_owned));

        let (data, printed) = (map(&data)?, map(&site.transcript)?);
        let total_printed = cut_short_at.unwrap_or(printed.len() as u64);
        let timeline = effects::timeline(self.model, list, initial, total_printed);
        let builder = Builder::new(&timeline, &data);
        let mut examiner = Examiner::new(&builder, &printed, site.dir, site.judge)?;
        let is_finished = !site.was_stopped && cut_short_at.is_none();
        let (cases, outcome) = match hopeless_case(&mut examiner, is_finished)? {
            Some(case) => {
                (section.states, section.failed_states) = (1, 1);
                (vec![case], Ok(()))
            }
            None => self.search(&mut examiner, config.seed, section, warnings, monitor),
        };
        section.exhaustive &= !is_mapped && cut_short_at.is_none();
        if examiner.has_given_up() {
            warnings.push(format!(
                "The search for states ended when the check had hung {MOST_HANGS} times."
            ));
        }
        for (number, Case { crash, failure, advice }) in (1..).zip(cases) {
            let mut finding = finding::finding(&timeline, &printed, &crash, failure, advice);
            if number <= MOST_KEPT
                && let Err(error) = keep(&mut examiner, &crash, site.evidence, number, &mut finding)
            {
                warnings.push(format!("The state of finding {number} was not kept: {error}."));
            }
            section.findings.push(finding);
        }
        outcome
    }

    /// Returns the cases that were found before any error.
    fn search(
        &self,
        examiner: &mut Examiner,
        seed: u64,
        section: &mut CrashSection,
        warnings: &mut Vec<String>,
        monitor: Monitor,
    ) -> (Vec<Case>, Result<()>) {
        let builder = examiner.builder;
        let shapes =
            Shapes::of(builder.timeline, self.budget.try_into().unwrap_or(usize::MAX), seed);
        let on_progress =
            |checked| Ok(monitor.tell(Stage::Cutting, Some(checked as f64 / self.budget as f64))?);
        let mut inquiry = Inquiry::new(examiner, &shapes, &on_progress);
        let searched = search(builder, &shapes, self.budget, &mut inquiry);
        (section.states, section.failed_states) = (inquiry.checked, inquiry.failed);
        section.exhaustive = matches!(searched, Ok(true));
        if inquiry.untraced > 0 {
            warnings.push(format!(
                "So many states failed that {} of them went untraced. There may be further causes: \
                 mend these, and test again.",
                inquiry.untraced
            ));
        }
        (inquiry.cases.into_list(builder.timeline), searched.map(drop))
    }
}

/// The case of a check that fails on the final state, for which no search is needed. An unfinished
/// run may end anywhere, so its check is to blame only if it fails at the start too.
fn hopeless_case(examiner: &mut Examiner, is_finished: bool) -> Result<Option<Case>> {
    let timeline: &Timeline = examiner.builder.timeline;
    let crash = Crash::at(timeline, timeline.last_cut());
    let Some(mut failure) = examiner.examine(&crash)? else { return Ok(None) };
    if !is_finished && !examiner.fails_as(&Crash::at(timeline, timeline.first), failure.kind)? {
        return Ok(None);
    }
    let advice = match failure.kind {
        FindingKind::CheckFails => {
            failure.kind = FindingKind::FailsWithoutCut;
            advice(failure.kind).to_owned()
        }
        kind => format!("This is the final state, with nothing lost. {}", advice(kind)),
    };
    Ok(Some(Case { crash, failure, advice }))
}

/// Saves the state and the output of `crash`, and tells `finding` how to rebuild it.
fn keep(
    examiner: &mut Examiner,
    crash: &Crash,
    evidence: &Evidence,
    number: usize,
    finding: &mut Finding,
) -> Result<()> {
    let (parent, name) = (evidence.folder()?, format!("finding-{number}"));
    let folder = parent.join(&name);
    let (state, tar) = (examiner.builder.state(crash), folder.with_extension("tar"));
    archive::write(&state, examiner.place(&state)?, name.as_ref(), &tar)
        .and_then(|()| examiner.save_output(crash, &folder.with_extension("out")))
        .map_err(Error::io(format!("write {}", tar.display())))?;
    let quoted = |path: &Path| shlex::try_quote(&path.to_string_lossy()).map(String::from);
    let words = quoted(parent).ok().zip(quoted(&tar).ok());
    finding.rebuild = words.map(|(parent, tar)| format!("tar -C {parent} -xpf - < {tar}"));
    finding.folder = Some(folder.to_string_lossy().into_owned());
    Ok(())
}

fn map(file: &File) -> Result<Mmap> {
    // SAFETY: both files that are mapped have no name, and their bytes are never written again.
    unsafe { Mmap::map(file) }.map_err(Error::io("read the log of calls"))
}
