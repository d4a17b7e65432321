//! The thread that starts a program under the filter, and then deals with its caught calls.

use std::fmt::Display;
use std::io::{self, PipeReader};
use std::process::Child;
use std::sync::mpsc::channel;
use std::thread;

use super::calls::{Purpose, purpose_of};
use super::listener::{Answer, Listener};
use super::{caller, filter};
use crate::error::{Error, Result};
use crate::live::Mounted;

const UNREADABLE: &str = "A process of the program could not be inspected in /proc, so its syncfs \
    calls were neither counted nor durable, and its read-ahead hints may count as reads.";

const INTERRUPTED: &str = "A signal interrupted a plain sync or a read-ahead hint before nandbed \
    received it. Unless the program's handler has SA_RESTART, such a sync was not made.";

/// What is left when a supervised program has ended.
pub struct Supervised<T> {
    pub result: T,
    /// To be handed over, since the program may have left processes behind.
    pub listener: Option<Listener>,
    /// Says which calls may have been missed, if any.
    pub warning: Option<String>,
}

impl<T> Supervised<T> {
    /// For a program that had no filter, for this reason.
    pub fn unfiltered(result: T, reason: impl Display) -> Self {
        let warning = Some(format!(
            "The program had no system-call filter ({reason}), so plain `sync` and `sync -f` \
                 were neither counted nor durable, and read-ahead hints count as reads."
        ));
        Supervised { result, listener: None, warning }
    }
}

/// Starts a program with `spawn`, and serves its caught calls on `mounted` until `wait` returns.
/// Where no filter can be had, the program runs without one.
pub fn supervise<T>(
    mounted: &Mounted,
    spawn: impl FnOnce() -> Result<Child> + Send,
    wait: impl FnOnce(Child) -> Result<T>,
) -> Result<Supervised<T>> {
    let (stopped, stop) = io::pipe().map_err(Error::io("make a pipe"))?;
    let (send_child, child) = channel();
    thread::scope(|scope| {
        // A filter stays on its thread for good, so the program is started from a thread of its own.
        // That lasts as long as the program, which may have asked for a signal when its parent ends.
        let supervisor = scope.spawn(move || {
            let listener = filter::install();
            let _ = send_child.send(spawn());
            match listener {
                Ok(listener) => serve(listener, mounted, stopped),
                Err(reason) => {
                    io::copy(&mut &stopped, &mut io::sink())?;
                    Ok(Supervised::unfiltered((), reason))
                }
            }
        });
        let result = child.recv().map_err(|_| Error::Panicked).flatten().and_then(wait);
        drop(stop);
        let served = supervisor.join().map_err(|_| Error::Panicked)?;
        let Supervised { listener, warning, .. } =
            served.map_err(Error::io("follow the program's system calls"))?;
        Ok(Supervised { result: result?, listener, warning })
    })
}

fn serve(listener: Listener, mounted: &Mounted, stopped: PipeReader) -> io::Result<Supervised<()>> {
    let (mut warning, waker) = (None, wake_when(stopped)?);
    thread::scope(|scope| {
        // Until a call is received, any signal can make it fail with EINTR. So syncs, which take a
        // while, are left to another thread, and this one is always ready for the next call.
        let (syncs, queue) = channel::<(libc::seccomp_notif, Purpose)>();
        let listener = &listener;
        scope.spawn(move || {
            for (call, purpose) in queue {
                listener.answer(&call, sync(mounted, call.pid, purpose));
            }
        });
        loop {
            let Some(call) = listener.next()? else {
                warning = warning.or(Some(INTERRUPTED));
                continue;
            };
            if call.pid == waker {
                listener.answer(&call, Answer::Succeed);
                return io::Result::Ok(());
            }
            let purpose = purpose_of(&call.data).expect("the filter catches only known calls");
            let concerns_mount = concerns_mount(&call, purpose, mounted).unwrap_or_else(|error| {
                // Any other error means a bad descriptor, or a caller that has been killed.
                if error.kind() == io::ErrorKind::PermissionDenied {
                    warning = Some(UNREADABLE);
                }
                false
            });
            match purpose {
                _ if !concerns_mount => listener.answer(&call, Answer::Proceed),
                Purpose::Sync | Purpose::SyncFilesystem => {
                    syncs.send((call, purpose)).map_err(|_| io::Error::other("a sync crashed"))?;
                }
                // A hint may always be ignored.
                Purpose::PrefetchFile | Purpose::PrefetchMemory => {
                    listener.answer(&call, Answer::Succeed);
                }
            }
        }
    })?;
    Ok(Supervised { result: (), listener: Some(listener), warning: warning.map(str::to_owned) })
}

/// Starts a thread that makes a caught call of its own once `stopped` is closed, and returns its id.
/// Waiting with `poll` would be simpler, but does not show the calls that a signal interrupted.
fn wake_when(stopped: PipeReader) -> io::Result<u32> {
    let (send_id, id) = channel();
    thread::spawn(move || {
        let _ = send_id.send(rustix::thread::gettid().as_raw_pid().cast_unsigned());
        let _ = io::copy(&mut &stopped, &mut io::sink());
        rustix::io::retry_on_intr(|| rustix::fs::syncfs(&stopped))
    });
    id.recv().map_err(io::Error::other)
}

fn concerns_mount(
    call: &libc::seccomp_notif,
    purpose: Purpose,
    mounted: &Mounted,
) -> io::Result<bool> {
    let [first, second, ..] = call.data.args;
    Ok(match purpose {
        Purpose::Sync => true,
        Purpose::SyncFilesystem => {
            mounted.has_device(caller::target_of(call.pid, first as i32)?.device)
        }
        Purpose::PrefetchFile => {
            let target = caller::target_of(call.pid, first as i32)?;
            target.is_regular_file && mounted.has_device(target.device)
        }
        Purpose::PrefetchMemory => {
            let devices = caller::devices_mapped(call.pid, first..first.saturating_add(second))?;
            devices.into_iter().any(|device| mounted.has_device(device))
        }
    })
}

fn sync(mounted: &Mounted, thread: u32, purpose: Purpose) -> Answer {
    match (purpose, mounted.sync(thread)) {
        // Plain `sync` cannot fail, and is meant for the machine's other filesystems too.
        (Purpose::Sync, _) => Answer::Proceed,
        (_, Ok(())) => Answer::Succeed,
        (_, Err(error)) => Answer::Fail(error.errno()),
    }
}
