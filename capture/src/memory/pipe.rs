//! The named pipe that Valgrind writes to. Each new process opens it for itself.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::Child;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

/// How often a quiet program is checked for having ended.
const POLL_INTERVAL: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };

/// Makes the pipe. It is open for writing too, so that it never ends by itself between processes.
pub(super) fn create(path: &Path) -> io::Result<File> {
    mkfifoat(CWD, path, Mode::RUSR | Mode::WUSR)?;
    let pipe = File::options().read(true).write(true).open(path)?;
    // A larger pipe saves task switches, but any size works.
    rustix::pipe::fcntl_setpipe_size(&pipe, 1 << 20).ok();
    Ok(pipe)
}

/// Reads the pipe up to the program's end, whatever it leaves running in the background.
pub(super) struct UntilExit {
    pipe: io::Take<File>,
    /// `None` once it has ended.
    program: Option<Pid>,
}

impl UntilExit {
    pub fn new(pipe: File, program: &Child) -> UntilExit {
        UntilExit { pipe: pipe.take(u64::MAX), program: Some(Pid::from_child(program)) }
    }
}

impl Read for UntilExit {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // This leaves the exit status for the child's owner to collect.
        let only_look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        while let Some(program) = self.program {
            let pipe = self.pipe.get_ref();
            if !matches!(waitid(WaitId::Pid(program), only_look), Ok(None)) {
                self.pipe.set_limit(rustix::io::ioctl_fionread(pipe)?);
                self.program = None;
            } else if poll(&mut [PollFd::new(pipe, PollFlags::IN)], Some(&POLL_INTERVAL))? > 0 {
                break;
            }
        }
        self.pipe.read(buffer)
    }
}
