//! The names of the processes that call a mount.

use std::borrow::Cow;
use std::fs::File;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;

/// Stands for the kernel, which writes mappings back in no process's name.
pub const KERNEL: &str = "(kernel)";
/// Stands for a process that `/proc` does not show.
const UNKNOWN: &str = "(unknown)";
/// Each thread that is remembered takes a descriptor.
const MOST_THREADS: usize = 64;

#[derive(Default)]
pub struct Callers {
    /// The open `comm` file of each thread's process. It is read each time, as `exec` changes it.
    comm_files: FxHashMap<u32, File>,
    buffer: [u8; 32],
}

impl Callers {
    /// The name of the process that `thread` belongs to.
    pub fn name(&mut self, thread: u32) -> Cow<'_, str> {
        if thread == 0 {
            return KERNEL.into();
        }
        // A file that cannot be read is that of a process which has ended, and whose id is reused.
        let len = self.read(thread).or_else(|| {
            if self.comm_files.len() >= MOST_THREADS {
                self.comm_files.clear();
            }
            self.comm_files.insert(thread, comm_file(thread)?);
            self.read(thread)
        });
        len.map_or(UNKNOWN.into(), |len| {
            String::from_utf8_lossy(self.buffer[..len].trim_ascii_end())
        })
    }

    fn read(&mut self, thread: u32) -> Option<usize> {
        self.comm_files.get(&thread)?.read_at(&mut self.buffer, 0).ok()
    }
}

/// A thread may have a name of its own, so this goes to its process.
fn comm_file(thread: u32) -> Option<File> {
    let status = std::fs::read(format!("/proc/{thread}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let process = status.lines().find_map(|line| line.strip_prefix("Tgid:"))?.trim();
    File::open(format!("/proc/{process}/comm")).ok()
}
