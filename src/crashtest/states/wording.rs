//! Calls, losses and paths in words.

use std::collections::BTreeMap;
use std::ops::Range;

use nandbed_fuse::Kind;

use super::crash::Crash;
use super::timeline::{Call, PAGE, Timeline, Verb, What};
use crate::live::Action;
use crate::text::counted;
use crate::units::count;

/// `text` with `#` for its numbers and hashes, so that `log.17` and `objects/ab` are like their
/// siblings.
pub fn pattern(text: &str) -> String {
    let mut pattern = String::with_capacity(text.len());
    let mut is_in_folder = false;
    for piece in text.split_inclusive(|c: char| !c.is_alphanumeric()) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        let is_bucket = is_in_folder && word.len() == 2 && is_hex(word);
        let is_hash = is_bucket || word.len() >= 6 && is_hex(word);
        match word.find(|c: char| c.is_ascii_digit()) {
            None if !is_hash => pattern.push_str(word),
            // A word and a number, such as `slot7`, keeps its word.
            Some(at) if word[at..].bytes().all(|it| it.is_ascii_digit()) && !is_hash => {
                pattern.extend([&word[..at], "#"]);
            }
            _ => pattern.push('#'),
        }
        pattern.push_str(&piece[word.len()..]);
        is_in_folder = piece.ends_with('/');
    }
    pattern
}

fn is_hex(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The folder that `path` is in.
pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(".", |(folder, _)| folder)
}

/// A call, much as a tracer would show it.
pub fn call(call: &Call) -> String {
    let (path, new_path) = (&call.path, call.last_path());
    let is_folder = call.logged.kind == Kind::Directory;
    let stretch = |bytes: &Range<u64>| {
        format!("{} at {}", counted(bytes.end - bytes.start, "byte"), count(bytes.start))
    };
    match &call.logged.action {
        Action::Create { .. } if is_folder => format!("mkdir({path})"),
        Action::Create { target, .. } if !target.is_empty() => {
            format!("symlink({}, {path})", target.display())
        }
        Action::Create { .. } => format!("create({path})"),
        Action::Link(_) => format!("link({path}, {new_path})"),
        Action::Remove(_) if is_folder => format!("rmdir({path})"),
        Action::Remove(_) => format!("unlink({path})"),
        Action::Rename { exchange: true, .. } => format!("rename({path}, {new_path}, EXCHANGE)"),
        Action::Rename { .. } => format!("rename({path}, {new_path})"),
        Action::SetAttributes { sets_modified: true } => format!("utimes({path})"),
        Action::SetAttributes { .. } => {
            let access = call.logged.access;
            format!(
                "setattr({path}, mode {:o}, owner {}:{})",
                access.permissions, access.uid, access.gid
            )
        }
        Action::Resize { size } => format!("truncate({path}, {})", count(*size)),
        Action::Write { bytes, .. } => format!("write({path}, {})", stretch(bytes)),
        Action::Zero(bytes) => format!("zero({path}, {})", stretch(bytes)),
        Action::Sync => format!("fsync({path})"),
        Action::SyncData => format!("fdatasync({path})"),
        Action::SyncWritten(_) => format!("O_SYNC({path})"),
        Action::SyncEverything => "sync()".to_owned(),
    }
}

/// A call as it follows "before" or "after". With `is_known`, its file is "it".
pub fn doing(call: &Call, is_known: bool) -> String {
    let path = if is_known { "it" } else { &call.path };
    match call.verb {
        Verb::Create | Verb::MakeFolder => format!("creating {path}"),
        Verb::Link => format!("linking {path} as {}", call.last_path()),
        Verb::Remove => format!("removing {path}"),
        Verb::Rename => format!("renaming {path} to {}", call.last_path()),
        Verb::SetAttributes => format!("setting the attributes of {path}"),
        Verb::Resize => format!("truncating {path}"),
        Verb::Overwrite | Verb::Append => format!("writing to {path}"),
        Verb::SyncFile | Verb::SyncFolder | Verb::SyncEverything => format!("syncing {path}"),
    }
}

/// What `crash` loses of a call, and whether that is all of it.
pub fn loss(timeline: &Timeline, crash: &Crash, lost: &Call) -> (String, bool) {
    let (Action::Write { bytes, .. } | Action::Zero(bytes)) = &lost.logged.action else {
        return (call(lost), true);
    };
    // A byte is lost if its page is, or if the size does not reach it.
    let mut by_page: BTreeMap<u64, Range<u64>> = BTreeMap::new();
    let (mut lost_page, mut shows_zeros) = (None, false);
    for effect in lost.effects() {
        match (&timeline.effects[effect].what, crash.keeps(effect)) {
            (What::Page { bytes, .. }, false) => {
                lost_page = Some(bytes.start / PAGE);
                by_page.insert(bytes.start / PAGE, bytes.clone());
            }
            (What::Grow(gained), is_kept) => {
                let page = (gained.end - 1) / PAGE;
                shows_zeros |= is_kept && lost_page == Some(page);
                if !is_kept {
                    by_page.entry(page).or_insert(gained.start.max(bytes.start)..gained.end);
                }
            }
            _ => {}
        }
    }
    let lost_bytes: u64 = by_page.values().map(|part| part.end - part.start).sum();
    let is_whole = lost_bytes == bytes.end - bytes.start;
    let mut text = call(lost);
    if let Some(first) = by_page.values().next().filter(|_| !is_whole) {
        let (amount, from) = (counted(lost_bytes, "byte"), count(first.start));
        text = format!("{amount} of {text}, from offset {from}");
    }
    if shows_zeros {
        text += ", but not the size: it reads as zeros";
    }
    (text, is_whole)
}

#[cfg(test)]
mod tests {
    use super::pattern;

    #[test]
    fn names_that_differ_only_in_numbers_have_one_pattern() {
        for (one, other) in [("log.1", "log.17"), ("slot0", "slot12"), ("o/ab/e69d", "o/4b/825d")] {
            assert_eq!(pattern(one), pattern(other));
        }
        for (one, other) in [("slot1", "log1"), ("settings", "state"), ("a/x", "b/x")] {
            assert_ne!(pattern(one), pattern(other));
        }
    }
}
