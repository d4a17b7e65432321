//! Keeping a state as a tar archive, from which it can be rebuilt any number of times.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use nandbed_fuse::Kind;
use tar::{Builder, EntryType, Header};

use super::state::State;

/// Writes `state`, which is in `dir`, to `archive`. It unpacks into a folder called `name`.
pub fn write(state: &State, dir: &Path, name: &Path, archive: &Path) -> io::Result<()> {
    let mut tar = Builder::new(BufWriter::new(File::create(archive)?));
    tar.follow_symlinks(false);
    // The format has no sockets.
    for entry in state.entries.iter().filter(|entry| entry.birth.kind != Kind::Socket) {
        let (source, path) = (dir.join(&entry.path), name.join(&entry.path));
        let mut header = Header::new_gnu();
        match entry.link_to {
            Some(first) => {
                header.set_metadata(&source.symlink_metadata()?);
                header.set_entry_type(EntryType::Link);
                header.set_size(0);
                tar.append_link(&mut header, path, name.join(&state.entries[first].path))?;
            }
            // The crate would name a pipe after its source.
            None if entry.birth.kind == Kind::Fifo => {
                header.set_metadata(&source.symlink_metadata()?);
                tar.append_data(&mut header, path, io::empty())?;
            }
            None => tar.append_path_with_name(source, path)?,
        }
    }
    tar.into_inner()?.flush()
}
