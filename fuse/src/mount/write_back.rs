//! Getting the kernel to hand over what programs have stored through shared mappings.
//!
//! `syncfs` will not do: on FUSE it need not wait. So the mount opens each mapped file, as a program
//! would, and calls `fsync`. The kernel writes the dirty pages first, and the adapter, which knows
//! the caller by its thread, then answers the `fsync` without committing anything.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::{io, thread};

use fuser::{INodeNo, Notifier};

use super::served::Service;
use crate::Ino;

/// Writes back every file that may have dirty pages in the mount on `dir`.
pub fn mapped_files(service: &dyn Service, dir: &Path, notifier: &Notifier) {
    let files = service.maybe_dirty_files();
    if files.is_empty() {
        return;
    }
    let unreached = thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, || sync_each(service, dir, &files));
        worker.ok()?.join().ok()
    });
    for ino in unreached.unwrap_or_else(|| files.iter().map(|&(ino, _)| ino).collect()) {
        // This needs no name and no permission. It is the second choice because it also empties the
        // file's cache, so that the program's next touch of each page is counted again.
        if let Err(error) = notifier.inval_inode(INodeNo(ino.0), 0, 0) {
            tracing::warn!(%error, "a mapping was not written back");
        }
    }
}

/// Syncs `files` through the mount, and gives those that could not be. It takes the thread over.
fn sync_each(service: &dyn Service, dir: &Path, files: &[(Ino, PathBuf)]) -> Vec<Ino> {
    drop_shared_descriptors();
    service.set_own_thread(Some(rustix::thread::gettid().as_raw_pid().cast_unsigned()));
    let failed = files.iter().filter(|(ino, path)| sync(*ino, &dir.join(path), service).is_err());
    let failed = failed.map(|&(ino, _)| ino).collect();
    service.set_own_thread(None);
    failed
}

fn sync(ino: Ino, path: &Path, service: &dyn Service) -> io::Result<()> {
    // The program may have put anything under that name by now, a pipe or a link included.
    let file =
        File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW).open(path)?;
    if service.take_own_open() != Some(ino) {
        return Err(io::ErrorKind::NotFound.into());
    }
    file.sync_data()
}

/// Gives this thread a table of descriptors of its own, without `/dev/fuse`. A thread that awaits
/// a FUSE answer cannot be killed until that device is closed, so if it shared the descriptor,
/// killing the process at that moment would hang both it and the mount.
fn drop_shared_descriptors() {
    // SAFETY: with UNSHARE the descriptors are closed for this thread alone, which uses none of
    // them afterwards. Before Linux 5.9 the call fails and changes nothing.
    unsafe { libc::syscall(libc::SYS_close_range, 3, u32::MAX, libc::CLOSE_RANGE_UNSHARE) };
}
