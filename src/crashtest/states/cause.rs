//! Why a shrunk crash fails, and what the program should do about it.

use super::crash::Crash;
use super::model::Model;
use super::shrink::Shrunk;
use super::state::Builder;
use super::timeline::{Call, EffectId, Timeline, Verb};
use super::wording::{doing, folder_of, pattern};
use crate::text::clip;

/// Advice is given for this many culprits of one crash.
const MOST_REMEDIES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// The check fails before the program has changed anything.
    FromTheStart,
    /// A line is printed before the change that it reports.
    EarlyPromise,
    /// A path is seen half changed.
    NotAtomic,
    /// A file is relied on before it is synced.
    UnsyncedFile,
    /// A name is relied on before its folder is synced.
    UnsyncedName,
}

/// Failures with equal causes have one cure.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cause {
    pub fault: Fault,
    /// The [`pattern`] of the line or the path.
    pattern: String,
}

pub struct Diagnosis {
    pub cause: Cause,
    /// The line or the path that is at fault.
    pub subject: String,
    pub advice: String,
    /// Whether a sync between two writes would cure this crash, though perhaps not its cause.
    pub is_reordering: bool,
}

impl Diagnosis {
    fn new(fault: Fault, subject: &str, advice: String) -> Diagnosis {
        let cause = Cause { fault, pattern: pattern(subject) };
        Diagnosis { cause, subject: subject.to_owned(), advice, is_reordering: false }
    }
}

/// `promise` is the line that the crash breaks, if it breaks one.
pub fn diagnose(builder: &Builder, shrunk: &Shrunk, promise: Option<&str>) -> Diagnosis {
    let (timeline, cut) = (builder.timeline, shrunk.crash.cut);
    let scene = Scene { builder, timeline, cut, promise };
    let mut diagnoses = shrunk.culprits.iter().take(MOST_REMEDIES).map(|&it| scene.of_loss(it));
    let Some(mut diagnosis) = diagnoses.next() else { return scene.with_nothing_lost() };
    for other in diagnoses {
        if !diagnosis.advice.contains(&other.advice) {
            diagnosis.advice += &format!(" Or: {}", other.advice);
        }
    }
    diagnosis
}

struct Scene<'a> {
    builder: &'a Builder<'a>,
    timeline: &'a Timeline,
    cut: usize,
    promise: Option<&'a str>,
}

impl Scene<'_> {
    fn last(&self) -> &Call {
        &self.timeline.calls[self.cut - 1]
    }

    fn with_nothing_lost(&self) -> Diagnosis {
        if let Some(line) = self.promise {
            let advice = format!(
                "Print {} only after the change that it reports has been made and synced.",
                quoted(line)
            );
            return Diagnosis::new(Fault::EarlyPromise, &quoted(line), advice);
        }
        if self.cut == self.timeline.first {
            let advice = "The check fails before the program has changed anything. Let it accept \
                that state, or set the files up with --copy-in or --prepare.";
            return Diagnosis::new(Fault::FromTheStart, "", advice.to_owned());
        }
        let (last, path) = (self.last(), &self.last().path);
        let (about, advice) = match last.verb {
            Verb::Resize | Verb::Overwrite => (&**path, replace_whole(path)),
            Verb::Append => (
                &**path,
                format!(
                    "{path} is seen half written. Write it under a temporary name, fsync it and rename \
                 it; or have its reader drop an unfinished end."
                ),
            ),
            Verb::Create | Verb::MakeFolder => (
                &**path,
                format!(
                    "{path} is seen before it is complete. Make it under a temporary name, fsync it and \
                 rename it; or have its reader pass over an unfinished one."
                ),
            ),
            Verb::Remove => (
                &**path,
                format!(
                    "Remove {path} only once nothing needs it. To replace it, rename the new one over it."
                ),
            ),
            Verb::Rename if self.is_made_again(path) => (
                &**path,
                format!(
                    "Do not move {path} away before its successor is ready: rename the new one over it, \
                 and keep a backup with a hard link."
                ),
            ),
            _ => (
                last.last_path(),
                format!(
                    "The files disagree after {}, until a later call. Make one rename switch them all, \
                 or repair this state when the program starts.",
                    doing(last, false)
                ),
            ),
        };
        Diagnosis::new(Fault::NotAtomic, about, advice)
    }

    fn of_loss(&self, culprit: EffectId) -> Diagnosis {
        let (lost, last) = (self.timeline.call_of(culprit), self.last());
        let (path, known_as) = (&lost.path, &self.final_path(lost));
        let changes_data = |call: &Call| call.verb.is_write() || call.verb == Verb::Resize;
        if self.promise.is_none()
            && lost.node == last.node
            && changes_data(lost)
            && changes_data(last)
        {
            let is_reordering = !std::ptr::eq(lost, last);
            let advice = match lost.verb {
                Verb::Resize => replace_whole(path),
                Verb::Append if last.verb == Verb::Append => format!(
                    "An append to {path} can be torn. Give each record a checksum, and have the \
                     reader drop a bad end; or write a temporary file, fsync it and rename it."
                ),
                _ if is_reordering => format!(
                    "fsync {path} between these changes, since its pages reach the flash in any order."
                ),
                _ => {
                    format!("A write is atomic only within one 4 KiB page. {}", replace_whole(path))
                }
            };
            return Diagnosis {
                is_reordering,
                ..Diagnosis::new(Fault::NotAtomic, known_as, advice)
            };
        }

        let before = |is_known| match self.promise {
            Some(line) => format!("before printing {}", quoted(line)),
            None => format!("before {}", doing(last, is_known && lost.node == last.node)),
        };
        // Under `ordered`, the sync that a new file needs anyway covers its name too.
        let is_of_file = changes_data(lost)
            || lost.verb == Verb::SetAttributes
            || lost.verb == Verb::Create
                && self.timeline.model == Model::Ordered
                && self.is_written(lost);
        if is_of_file {
            return Diagnosis::new(
                Fault::UnsyncedFile,
                known_as,
                format!("fsync {path} {}.", before(true)),
            );
        }
        let (folder, done) = (folder_of(lost.last_path()), doing(lost, false));
        let advice =
            format!("fsync the folder {} after {done}, and {}.", quoted(folder), before(false));
        Diagnosis::new(Fault::UnsyncedName, known_as, advice)
    }

    /// The path that the file of `call` has at the cut. A temporary name may be random, and this
    /// one is not.
    fn final_path(&self, call: &Call) -> String {
        let state = self.builder.state(&Crash::at(self.timeline, self.cut));
        let entry =
            state.entries.iter().find(|it| it.node == call.node && call.verb != Verb::Remove);
        entry.map_or_else(
            || call.last_path().to_owned(),
            |it| it.path.to_string_lossy().into_owned(),
        )
    }

    fn is_written(&self, call: &Call) -> bool {
        !self.timeline.nodes[call.node].pages.is_empty()
    }

    /// Whether a later call gives `path` to a file again.
    fn is_made_again(&self, path: &str) -> bool {
        self.timeline.calls[self.cut..].iter().any(|call| call.last_path() == path)
    }
}

fn replace_whole(path: &str) -> String {
    format!(
        "Do not change {path} in place: write a temporary file, fsync it, and rename it over {path}."
    )
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", clip(text, 60))
}
