//! Copying the filesystem's contents to a folder of the host, without mounting.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashMap;
use rustix::fs::{AtFlags, CWD, FileType, Mode, Timespec, Timestamps, mknodat, utimensat};

use super::copy_in::permissions_of_copy;
use super::state::{CHUNK, Filesystem};
use crate::Volume;
use crate::error::{At, Result};
use crate::tree::{Ino, Kind, Stat, split_time};

impl<V: Volume> Filesystem<V> {
    /// Copies everything into `dir`, which is made if need be. Modes, times, links and holes are
    /// kept, and the calling user owns the copies. Directories that are already there are merged,
    /// and other files replaced: nothing is written through a symbolic link.
    pub fn copy_out(&mut self, dir: &Path) -> Result<()> {
        fs::create_dir_all(dir).at("copy out to", dir)?;
        let mut copies = FxHashMap::from_iter([(Ino::ROOT, dir.to_owned())]);
        let mut directories = Vec::new();
        for (slot, ino) in self.tree.entries_below(Ino::ROOT) {
            let (path, stat) = (copies[&slot.directory].join(&*slot.name), self.stat(ino)?);
            self.export(&stat, &path, copies.get(&ino)).at("copy out to", &path)?;
            if stat.kind == Kind::Directory {
                directories.push(stat);
            }
            copies.insert(ino, path);
        }
        // Last and deepest first, since a directory's mode may shut us out of it.
        for stat in directories.iter().rev() {
            let path = &copies[&stat.ino];
            export_attributes(stat, path).at("copy out to", path)?;
        }
        Ok(())
    }

    fn export(&mut self, stat: &Stat, path: &Path, earlier_copy: Option<&PathBuf>) -> Result<()> {
        match fs::symlink_metadata(path) {
            Ok(old) if old.is_dir() && stat.kind == Kind::Directory => {
                return Ok(fs::set_permissions(path, Permissions::from_mode(old.mode() | 0o700))?);
            }
            Ok(_) => fs::remove_file(path)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
        if let Some(earlier_copy) = earlier_copy {
            return Ok(fs::hard_link(earlier_copy, path)?);
        }
        match stat.kind {
            Kind::Directory => return Ok(fs::create_dir(path)?),
            Kind::File => self.export_data(stat, path)?,
            Kind::Symlink => symlink(self.read_link(stat.ino)?, path)?,
            kind => {
                let kind = FileType::from_raw_mode(kind as u32);
                mknodat(CWD, path, kind, Mode::empty(), stat.device.into())?;
            }
        }
        export_attributes(stat, path)
    }

    fn export_data(&mut self, stat: &Stat, path: &Path) -> Result<()> {
        let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
        let mut buffer = Vec::new();
        for range in self.data_ranges(stat.ino, CHUNK)? {
            buffer.resize((range.end - range.start) as usize, 0);
            self.read(stat.ino, range.start, &mut buffer)?;
            file.write_all_at(&buffer, range.start)?;
        }
        Ok(file.set_len(stat.size)?)
    }
}

fn export_attributes(stat: &Stat, path: &Path) -> Result<()> {
    if stat.kind != Kind::Symlink {
        let copy = fs::symlink_metadata(path)?;
        let same_owners = (copy.uid(), copy.gid()) == (stat.uid, stat.gid);
        let mode = permissions_of_copy(stat.kind, stat.permissions, same_owners);
        fs::set_permissions(path, Permissions::from_mode(mode))?;
    }
    let times = Timestamps {
        last_access: timespec(stat.accessed),
        last_modification: timespec(stat.modified),
    };
    Ok(utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
}

fn timespec(time: SystemTime) -> Timespec {
    let (tv_sec, nanos) = split_time(time);
    Timespec { tv_sec, tv_nsec: nanos.into() }
}
