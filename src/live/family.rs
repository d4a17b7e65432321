//! A program's processes: signalling them all, and stopping them.

use std::process::Child;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

/// How long a program that is told to stop gets to tidy up.
const GRACE: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(10);

/// Processes, each listed before its children.
pub struct Family(Vec<u32>);

impl Family {
    /// `child` and its descendants.
    pub fn of(child: &Child) -> Family {
        let mut family = Family(vec![child.id()]);
        family.add_descendants();
        family
    }

    pub fn signal(&self, signal: Signal) {
        for process in self.0.iter().filter_map(|&id| Pid::from_raw(id as i32)) {
            // It may have ended meanwhile.
            let _ = kill_process(process, signal);
        }
    }

    /// Asks them to end, and kills those that have not when their time is up.
    pub fn stop(mut self) {
        // Held still first, so that none starts a process which we would miss.
        loop {
            self.signal(Signal::STOP);
            if !self.add_descendants() {
                break;
            }
        }
        self.signal(Signal::TERM);
        self.signal(Signal::CONT);
        let asked = Instant::now();
        while !self.0.is_empty() && asked.elapsed() < GRACE {
            std::thread::sleep(POLL);
            self.0.retain(|&id| parent_while_alive(id).is_some());
        }
        self.add_descendants();
        self.signal(Signal::KILL);
    }

    /// Returns whether there were any to add.
    fn add_descendants(&mut self) -> bool {
        let ids = std::fs::read_dir("/proc")
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let parents: Vec<(u32, u32)> = ids
            .filter(|id| !self.0.contains(id))
            .filter_map(|id| Some((id, parent_while_alive(id)?)))
            .collect();
        let (known, mut next) = (self.0.len(), 0);
        while let Some(&elder) = self.0.get(next) {
            self.0
                .extend(parents.iter().filter(|&&(_, parent)| parent == elder).map(|&(id, _)| id));
            next += 1;
        }
        self.0.len() > known
    }
}

/// The parent of the process `id`, unless that process has ended.
fn parent_while_alive(id: u32) -> Option<u32> {
    let status = std::fs::read(format!("/proc/{id}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let field = |name| status.lines().find_map(|line| Some(line.strip_prefix(name)?.trim()));
    // A process whose first thread has exited is called a zombie too.
    let has_ended = field("State:")?.starts_with('Z') && field("Threads:")? == "1";
    field("PPid:")?.parse().ok().filter(|_| !has_ended)
}
