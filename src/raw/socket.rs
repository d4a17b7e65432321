//! The socket on which firmware finds its chip.

use std::ffi::OsStr;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::live;
use crate::nbd::{LiveExport, Server};

/// The header reads the socket's path from this variable.
pub const SOCKET_VARIABLE: &str = "NANDBED_SOCKET";

/// A socket in a folder of its own, which can serve one chip after another.
pub struct ChipSocket {
    path: PathBuf,
    _folder: TempDir,
}

impl ChipSocket {
    pub fn new() -> Result<ChipSocket> {
        let mut folder = live::temporary_folder()?;
        if !Server::accepts(&folder.path().join("chip")) {
            // A socket's path is short, and $TMPDIR may not be.
            folder = tempfile::tempdir_in("/tmp").map_err(Error::io("make a temporary folder"))?;
        }
        Ok(ChipSocket { path: folder.path().join("chip"), _folder: folder })
    }

    /// A command for `program` that is told where the chip is.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env(SOCKET_VARIABLE, &self.path);
        command
    }

    /// Serves `chip` until `work` returns. Then it hangs up on any process that was left behind.
    pub fn serve_during<T>(&self, chip: &LiveExport, work: impl FnOnce() -> T) -> Result<T> {
        let server = Server::bind(&self.path).map_err(std::io::Error::other);
        let (server, is_over) =
            (server.map_err(Error::io("serve the chip"))?, AtomicBool::new(false));
        std::thread::scope(|scope| {
            let serving = scope.spawn(|| server.run(chip, |_| is_over.load(Ordering::Acquire)));
            let result = work();
            is_over.store(true, Ordering::Release);
            // This wakes the server, which would otherwise notice only at its next tick.
            let _ = UnixStream::connect(&self.path);
            let served = serving.join().map_err(|_| Error::Panicked)?;
            served.map(|()| result).map_err(Error::io("serve the chip"))
        })
    }
}
