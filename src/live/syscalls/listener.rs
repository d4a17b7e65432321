//! The descriptor on which the kernel reports caught calls, and takes their answers.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, WaitOptions, waitpid};

/// How long to wait for the kernel to notice that the filter's last thread has exited.
const SETTLE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };

/// What becomes of a caught call.
#[derive(Clone, Copy)]
pub enum Answer {
    /// The kernel runs it as usual.
    Proceed,
    /// It returns 0 without running.
    Succeed,
    /// It fails with this errno without running.
    Fail(i32),
}

pub struct Listener(OwnedFd);

impl Listener {
    pub fn new(descriptor: OwnedFd) -> Listener {
        // From Linux 6.6 this hands the caller's processor straight to us. That is quicker, and so
        // leaves less time for a signal to interrupt the call.
        const SYNC_WAKE_UP: u64 = 1;
        // SAFETY: this request takes a number, and touches no memory.
        unsafe {
            libc::ioctl(descriptor.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS, SYNC_WAKE_UP)
        };
        Listener(descriptor)
    }

    /// Whether the kernel has all that is used here. `close_range` was the last to come.
    pub fn is_supported() -> bool {
        // SAFETY: no descriptor has this number, so none is closed.
        unsafe { close_range(u32::MAX, u32::MAX) }
    }

    /// Waits for the next caught call. `None` stands for a call that a signal interrupted before we
    /// had received it.
    pub fn next(&self) -> io::Result<Option<libc::seccomp_notif>> {
        loop {
            return match self.receive() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) if error.raw_os_error() == Some(libc::ENOENT) => Ok(None),
                received => received.map(Some),
            };
        }
    }

    /// Waits for a call, or up to `timeout`, and says whether any process still has the filter.
    fn is_in_use(&self, timeout: Option<&Timespec>) -> bool {
        let mut wait = [PollFd::new(&self.0, PollFlags::IN)];
        let polled = rustix::io::retry_on_intr(|| poll(&mut wait, timeout));
        polled.is_ok() && !wait[0].revents().contains(PollFlags::HUP)
    }

    fn receive(&self) -> io::Result<libc::seccomp_notif> {
        // SAFETY: the struct holds only integers, and the kernel wants it zeroed.
        let mut call: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: this request writes one `seccomp_notif`.
        match unsafe {
            libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut call)
        } {
            0 => Ok(call),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// Lets the thread that made `call` go on. If it has been killed meanwhile, this does nothing.
    pub fn answer(&self, call: &libc::seccomp_notif, answer: Answer) {
        let (error, flags) = match answer {
            Answer::Proceed => (0, libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32),
            Answer::Succeed => (0, 0),
            Answer::Fail(errno) => (-errno, 0),
        };
        let response = libc::seccomp_notif_resp { id: call.id, val: 0, error, flags };
        let send = || {
            // SAFETY: this request reads one `seccomp_notif_resp`.
            unsafe {
                libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &raw const response)
            }
        };
        while send() != 0 && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted {}
    }

    /// Gives the listener up. A filter cannot be removed, and without a listener its calls fail with
    /// ENOSYS. So if the program has left processes behind, this forks one that lets their calls
    /// proceed, and that exits with the last of them. It shares this process's mappings.
    pub fn hand_over(self) {
        if !self.is_in_use(Some(&SETTLE)) {
            return;
        }
        // SAFETY: other threads may hold locks, so the children only make system calls: they
        // neither allocate nor return. The first forks again and exits, to leave us no zombie.
        let child = unsafe {
            let child = libc::fork();
            if child == 0 {
                self.detach();
                if libc::fork() == 0 {
                    while self.is_in_use(None)
                        && let Ok(call) = self.next()
                    {
                        call.inspect(|call| self.answer(call, Answer::Proceed));
                    }
                }
                libc::_exit(0);
            }
            child
        };
        if let Some(child) = Pid::from_raw(child.max(0)) {
            let _ = rustix::io::retry_on_intr(|| waitpid(Some(child), WaitOptions::empty()));
        }
    }

    /// Lets go of the terminal, the working folder, the signal handlers and every other descriptor.
    ///
    /// # Safety
    ///
    /// The process must never use or drop another descriptor again.
    unsafe fn detach(&self) {
        let own = self.0.as_raw_fd().cast_unsigned();
        // SAFETY: the caller has promised to leave the closed descriptors alone. The other calls
        // take no memory but a constant string.
        unsafe {
            libc::setsid();
            libc::chdir(c"/".as_ptr());
            for signal in 1..libc::SIGSYS {
                libc::signal(signal, libc::SIG_DFL);
            }
            if own > 0 {
                close_range(0, own - 1);
            }
            close_range(own + 1, u32::MAX);
        }
    }
}

/// Closes the descriptors from `first` to `last`, and says whether it could.
///
/// # Safety
///
/// Nothing may use or drop any of them afterwards.
unsafe fn close_range(first: u32, last: u32) -> bool {
    // SAFETY: the call takes only numbers, and the caller answers for the descriptors.
    unsafe { libc::syscall(libc::SYS_close_range, first, last, 0) == 0 }
}
