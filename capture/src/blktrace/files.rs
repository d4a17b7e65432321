//! blktrace writes a file for each CPU, `sda.blktrace.0` and so on. Only all of them are the trace.

use std::path::{Path, PathBuf};

/// The parts of `sda.blktrace.3.gz`: `sda`, 3 and `.gz`.
fn split_name(path: &Path) -> Option<(&str, u32, &str)> {
    let (set, rest) = path.file_name()?.to_str()?.rsplit_once(".blktrace.")?;
    let (cpu, suffix) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
    Some((set, cpu.parse().ok()?, suffix))
}

/// The files of the set called `set` that lie beside `path`, by CPU, each with its suffix.
fn members(path: &Path, set: &str) -> Vec<(u32, String, PathBuf)> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten();
    let member = |file: PathBuf| {
        let (_, cpu, suffix) = split_name(&file).filter(|&(other, ..)| other == set)?;
        Some((cpu, suffix.to_owned(), file.clone()))
    };
    let mut members: Vec<_> =
        entries.filter_map(|entry| member(path.with_file_name(entry.file_name()))).collect();
    members.sort();
    members
}

/// The other files of the set to which `path` belongs.
pub(super) fn others_of_set(path: &Path) -> Vec<PathBuf> {
    let Some((set, own_cpu, own_suffix)) = split_name(path) else { return Vec::new() };
    let others = members(path, set).into_iter();
    others
        .filter(|(cpu, suffix, _)| *cpu != own_cpu && suffix == own_suffix)
        .map(|it| it.2)
        .collect()
}

/// A file with events, of the set that `path` stands for. That is a member whose CPU saw nothing,
/// or the set's bare name, as `blkparse sda` takes it.
pub(crate) fn first_of_set(path: &Path) -> Option<PathBuf> {
    let has_data = |path: &Path| path.metadata().map(|file| file.len() > 0 || !file.is_file());
    let set = match has_data(path) {
        Ok(true) => return None,
        Ok(false) => split_name(path)?.0,
        Err(_) => path.file_name()?.to_str()?,
    };
    let mut files = members(path, set).into_iter().map(|(.., file)| file);
    files.find(|file| has_data(file).unwrap_or(false))
}
