//! A folder of the host that holds one state after another. Only what differs from the last state,
//! or what the check has touched, is written again.

use std::collections::HashMap;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, lchown, symlink};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use nandbed_fuse::Kind;
use rustix::fs::{AtFlags, CWD, FileType, Mode, Timespec, Timestamps, mknodat, utimensat};

use super::state::{Builder, Entry, State};
use super::timeline::PAGE;
use crate::live::{Access, Action};

/// The most that one system call writes.
const CHUNK: usize = 1 << 20;
const OWNER_ALL: u32 = 0o700;
const OWNER_WRITES: u32 = 0o200;

pub struct Folder<'a> {
    root: &'a Path,
    device: u64,
    /// Whether a file's times show every write to it. On tmpfs, stores through a mapping may not.
    shows_writes: bool,
    /// The regular files with one name that the last state had.
    placed: HashMap<PathBuf, Placed>,
}

/// A file as it was written.
#[derive(Default)]
struct Placed {
    stamp: Stamp,
    size: u64,
    /// The offset and digest of each page that is not all zeros.
    pages: Vec<(u64, u64)>,
    attributes: Option<(Access, SystemTime)>,
}

/// What changes when a file is touched.
#[derive(Default, PartialEq, Eq)]
struct Stamp([u64; 4], [i64; 4]);

impl Stamp {
    fn of(it: &Metadata) -> Stamp {
        let times = [it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec()];
        Stamp([it.ino(), it.size(), it.mode().into(), it.nlink()], times)
    }
}

impl<'a> Folder<'a> {
    /// Takes over the empty folder `root`.
    pub fn new(root: &'a Path) -> io::Result<Folder<'a>> {
        let shows_writes = rustix::fs::statfs(root)?.f_type != libc::TMPFS_MAGIC;
        Ok(Folder { root, device: root.metadata()?.dev(), shows_writes, placed: HashMap::new() })
    }

    pub fn root(&self) -> &'a Path {
        self.root
    }

    /// Makes the folder hold `state`, and nothing else.
    pub fn place(&mut self, state: &State, builder: &Builder) -> io::Result<()> {
        let wanted = state.entries.iter().map(|entry| (&*entry.path, entry)).collect();
        let mut survivors = HashMap::new();
        self.sweep(Path::new(""), self.root.symlink_metadata().ok(), &wanted, &mut survivors)?;
        self.placed.clear();
        for entry in &state.entries {
            let (path, survivor) = (self.path(&entry.path), survivors.remove(&*entry.path));
            match (entry.link_to, entry.birth.kind) {
                (Some(first), _) => fs::hard_link(self.path(&state.entries[first].path), path)?,
                (_, Kind::Directory) if survivor.is_some() => {}
                (_, Kind::Directory) => fs::create_dir(path)?,
                (_, Kind::File) => {
                    let placed = write_file(&path, entry, survivor.unwrap_or_default(), builder)?;
                    self.placed.insert(entry.path.clone(), placed);
                }
                _ => make_special(&path, entry)?,
            }
        }
        // Last and deepest first, since a folder's mode may shut us out of it.
        let mut folders = state.entries.iter().rev().filter(|it| it.birth.kind == Kind::Directory);
        folders.try_for_each(|entry| set_attributes(&self.path(&entry.path), entry))
    }

    /// Leaves the folder empty.
    pub fn clear(&mut self) -> io::Result<()> {
        let found = self.root.symlink_metadata().ok();
        self.sweep(Path::new(""), found, &HashMap::new(), &mut HashMap::new())?;
        fs::create_dir(self.root)?;
        fs::set_permissions(self.root, Permissions::from_mode(OWNER_ALL))
    }

    /// Removes what is `found` at `relative`, and below it, unless it can serve for what is
    /// `wanted` there. What stays is added to `survivors`.
    fn sweep(
        &mut self,
        relative: &Path,
        found: Option<Metadata>,
        wanted: &HashMap<&Path, &Entry>,
        survivors: &mut HashMap<PathBuf, Placed>,
    ) -> io::Result<()> {
        let Some(found) = found else { return Ok(()) };
        let (path, entry) = (self.path(relative), wanted.get(relative));
        if !found.is_dir() {
            let serves = |placed: &Placed| {
                entry.is_some_and(|entry| self.shows_writes && can_become(placed, &found, entry))
            };
            let Some(placed) = self.placed.remove(relative).filter(serves) else {
                return fs::remove_file(path);
            };
            survivors.insert(relative.to_owned(), placed);
            return Ok(());
        }
        if found.dev() != self.device {
            return Err(io::Error::other(format!("the check left a mount on {}", path.display())));
        }
        if found.mode() & OWNER_ALL != OWNER_ALL {
            fs::set_permissions(&path, Permissions::from_mode(OWNER_ALL))?;
        }
        for inside in fs::read_dir(&path)?.collect::<io::Result<Vec<_>>>()? {
            self.sweep(
                &relative.join(inside.file_name()),
                Some(inside.metadata()?),
                wanted,
                survivors,
            )?;
        }
        if entry.is_some_and(|entry| entry.birth.kind == Kind::Directory) {
            survivors.insert(relative.to_owned(), Placed::default());
            return Ok(());
        }
        fs::remove_dir(path)
    }

    fn path(&self, relative: &Path) -> PathBuf {
        // Joining an empty path would add a slash, which follows a symbolic link.
        if relative.as_os_str().is_empty() {
            self.root.to_owned()
        } else {
            self.root.join(relative)
        }
    }
}

/// Whether the file that was `placed`, and is now `found`, can be made into `entry` where it is.
fn can_become(placed: &Placed, found: &Metadata, entry: &Entry) -> bool {
    let is_plain = entry.birth.kind == Kind::File && !entry.has_other_names && found.nlink() == 1;
    let is_writable = found.mode() & OWNER_WRITES != 0;
    is_plain && placed.stamp == Stamp::of(found) && (is_writable || holds(placed, entry))
}

fn holds(placed: &Placed, entry: &Entry) -> bool {
    placed.size == entry.contents.size && placed.pages.iter().copied().eq(digests(entry))
}

fn digests(entry: &Entry) -> impl Iterator<Item = (u64, u64)> {
    entry.contents.pages.iter().map(|page| (page.offset, page.digest))
}

/// Makes the file at `path`, which is `old` or else missing, into `entry`.
fn write_file(path: &Path, entry: &Entry, old: Placed, builder: &Builder) -> io::Result<Placed> {
    let attributes = Some((entry.access, entry.modified));
    let has_contents = old.attributes.is_some() && holds(&old, entry);
    if has_contents && old.attributes == attributes {
        return Ok(old);
    }
    let (contents, pages) = (&entry.contents, Vec::from_iter(digests(entry)));
    if !has_contents {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        let mut writer =
            PageWriter { file: &file, size: contents.size, offset: 0, bytes: Vec::new() };
        for page in &contents.pages {
            if old.pages.binary_search(&(page.offset, page.digest)).is_err() {
                writer.write(page.offset, &builder.bytes(contents, page))?;
            }
        }
        for &(offset, _) in old.pages.iter().take_while(|&&(offset, _)| offset < contents.size) {
            if pages.binary_search_by_key(&offset, |&(offset, _)| offset).is_err() {
                writer.write(offset, &[0; PAGE as usize])?;
            }
        }
        writer.flush()?;
        file.set_len(contents.size)?;
    }
    set_attributes(path, entry)?;
    Ok(Placed {
        stamp: Stamp::of(&path.symlink_metadata()?),
        size: contents.size,
        pages,
        attributes,
    })
}

/// Gathers neighbouring pages into one write.
struct PageWriter<'a> {
    file: &'a File,
    size: u64,
    offset: u64,
    bytes: Vec<u8>,
}

impl PageWriter<'_> {
    fn write(&mut self, offset: u64, page: &[u8]) -> io::Result<()> {
        if offset != self.offset + self.bytes.len() as u64 || self.bytes.len() >= CHUNK {
            self.flush()?;
            self.offset = offset;
        }
        self.bytes.extend_from_slice(&page[..PAGE.min(self.size - offset) as usize]);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write_all_at(&self.bytes, self.offset)?;
        self.bytes.clear();
        Ok(())
    }
}

/// Makes a symbolic link, a pipe, a socket or a device node.
fn make_special(path: &Path, entry: &Entry) -> io::Result<()> {
    let Action::Create { target, device, .. } = &entry.birth.action else {
        unreachable!("only the root is not created")
    };
    match entry.birth.kind {
        Kind::Symlink => symlink(&**target, path)?,
        kind => mknodat(
            CWD,
            path,
            FileType::from_raw_mode(kind as u32),
            Mode::empty(),
            (*device).into(),
        )?,
    }
    set_attributes(path, entry)
}

fn set_attributes(path: &Path, entry: &Entry) -> io::Result<()> {
    let Access { permissions, uid, gid } = entry.access;
    // Only root can give a file away, and only root's program can have done so.
    let _ = lchown(path, Some(uid), Some(gid));
    if entry.birth.kind != Kind::Symlink {
        fs::set_permissions(path, Permissions::from_mode(permissions))?;
    }
    let time = match entry.modified.duration_since(UNIX_EPOCH) {
        Ok(after) => Timespec::try_from(after),
        Err(before) => Timespec::try_from(before.duration()).map(|time| -time),
    };
    let time = time.map_err(io::Error::other)?;
    let times = Timestamps { last_access: time, last_modification: time };
    Ok(utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
}
