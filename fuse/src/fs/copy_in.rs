//! Copying a folder of the host into the filesystem, without mounting.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use rustix::fs::{SeekFrom, seek};
use rustix::io::Errno;

use super::state::{CHUNK, Filesystem};
use super::{Changes, Node};
use crate::Volume;
use crate::error::{At, Error, Result};
use crate::tree::{Ino, Kind};

/// The copies of files that have several names, by the host's device and inode numbers.
type Copies = FxHashMap<(u64, u64), Ino>;

impl<V: Volume> Filesystem<V> {
    /// Copies the contents of `dir` into the root, in order of name. Modes, times, links and holes
    /// are kept, and the calling user owns the copies. Directories that are already there are
    /// merged, and other files replaced.
    pub fn copy_in(&mut self, dir: &Path) -> Result<()> {
        let mut copies = Copies::default();
        let mut unvisited = vec![(dir.to_owned(), Ino::ROOT, None)];
        while let Some((path, directory, metadata)) = unvisited.pop() {
            for path in sorted_entries(&path).at("copy in", &path)? {
                let (ino, metadata) =
                    self.import(&path, directory, &mut copies).at("copy in", &path)?;
                if metadata.is_dir() {
                    unvisited.push((path, ino, Some(metadata)));
                }
            }
            // The directory's times are set last, since each new entry changes them.
            if let Some(metadata) = metadata {
                self.import_attributes(directory, &metadata).at("copy in", &path)?;
            }
        }
        Ok(())
    }

    fn import(&mut self, path: &Path, into: Ino, copies: &mut Copies) -> Result<(Ino, Metadata)> {
        let metadata = fs::symlink_metadata(path)?;
        let name = path.file_name().unwrap_or(OsStr::new(""));
        let kind = Kind::of_mode(metadata.mode()).ok_or(Error::Invalid("unknown kind of file"))?;
        match self.lookup(into, name) {
            Ok(old) if old.kind == Kind::Directory && metadata.is_dir() => {
                return Ok((old.ino, metadata));
            }
            Ok(_) => self.unlink(into, name)?,
            Err(Error::NotFound) => {}
            Err(error) => return Err(error),
        }
        let identity = (metadata.dev(), metadata.ino());
        if let Some(&ino) = copies.get(&identity) {
            return Ok((self.link(ino, into, name)?.ino, metadata));
        }
        let node = match kind {
            Kind::Symlink => Node::symlink(fs::read_link(path)?),
            _ => Node { device: metadata.rdev() as u32, ..Node::new(kind, metadata.mode()) },
        };
        let ino = self.create(into, name, node)?.ino;
        if kind == Kind::File {
            self.import_data(ino, &File::open(path)?, metadata.len())?;
        }
        if kind != Kind::Directory {
            self.import_attributes(ino, &metadata)?;
            copies.extend((metadata.nlink() > 1).then_some((identity, ino)));
        }
        Ok((ino, metadata))
    }

    fn import_data(&mut self, ino: Ino, file: &File, size: u64) -> Result<()> {
        let mut buffer = vec![0; size.min(CHUNK as u64) as usize];
        let mut offset = 0;
        while offset < size {
            offset = match seek(file, SeekFrom::Data(offset)) {
                Err(Errno::NXIO) => break,
                found => found?,
            };
            let end = seek(file, SeekFrom::Hole(offset))?.min(size);
            while offset < end {
                let part = &mut buffer[..(end - offset).min(CHUNK as u64) as usize];
                file.read_exact_at(part, offset)?;
                offset += self.write(ino, offset, part)? as u64;
            }
        }
        self.truncate(ino, size)
    }

    fn import_attributes(&mut self, ino: Ino, metadata: &Metadata) -> Result<()> {
        let old = self.stat(ino)?;
        let same_owners = (old.uid, old.gid) == (metadata.uid(), metadata.gid());
        let changes = Changes {
            permissions: Some(permissions_of_copy(old.kind, metadata.mode(), same_owners)),
            accessed: Some(metadata.accessed()?),
            modified: Some(metadata.modified()?),
            ..Changes::default()
        };
        self.set_attributes(ino, changes).map(drop)
    }
}

/// The mode of a copy. As with `cp -p`, a file whose owners change loses its set-user-ID and
/// set-group-ID bits.
pub fn permissions_of_copy(kind: Kind, mode: u32, same_owners: bool) -> u32 {
    if same_owners || kind != Kind::File { mode } else { mode & !(libc::S_ISUID | libc::S_ISGID) }
}

fn sorted_entries(dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths =
        fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
