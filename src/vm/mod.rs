//! A small Linux guest that runs one of the host's programs with a kernel filesystem, or swap, on
//! the device.
//!
//! The guest has no disk image. `kernel` and `initramfs` make what it boots, `qemu` starts it,
//! `init.sh` is its side of the run and `control` is the host's.

mod contents;
mod control;
mod elf;
mod error;
mod initramfs;
mod kernel;
mod modules;
mod qemu;
mod requirements;
mod streams;

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::nbd::Disk;
pub use contents::{SIGNATURE_BYTES, recognise};
pub use error::{Failure, Fault, SetupError};
use kernel::Kernel;
pub use qemu::{disk_options, escape};
pub use requirements::requirements;

/// Where the program starts, in the guest. `init.sh` mounts the device there.
const FOLDER: &str = "/run/nandbed";

/// What the guest does with the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ext4,
    F2fs,
    Swap,
}

impl Role {
    /// Its name, which for a filesystem is also the kernel's.
    pub fn name(self) -> &'static str {
        match self {
            Role::Ext4 => "ext4",
            Role::F2fs => "f2fs",
            Role::Swap => "swap",
        }
    }
}

/// How QEMU runs the guest's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Accelerator {
    /// KVM if it works, else TCG
    Auto,
    /// The host's processor
    Kvm,
    /// Emulation
    Tcg,
}

/// A kernel module that the user wants loaded.
#[derive(Clone, Debug)]
pub struct ExtraModule {
    pub name: String,
    /// As `insmod` takes them, on one line.
    pub parameters: String,
}

/// What to run, and how. Its paths are absolute, with no symbolic links.
pub struct Plan {
    /// The program and its arguments. Never empty.
    pub command: Vec<OsString>,
    pub role: Role,
    pub mount_options: String,
    pub memory: u64,
    pub kernel: Option<PathBuf>,
    pub modules: Vec<ExtraModule>,
    pub accelerator: Accelerator,
    pub copy_in: Option<PathBuf>,
    pub copy_out: Option<PathBuf>,
    pub timeout: Option<Duration>,
}

/// What a guest runs on: a disk that is told when the measured run begins and ends. The guest waits
/// at both points, with everything synced.
pub trait Host: Disk {
    /// Set-up is over, and the program is about to start.
    fn begin_run(&self) -> io::Result<()>;
    /// The program has exited. What follows is copying out and unmounting.
    fn end_run(&self) -> io::Result<()>;
    /// A signal that has come for the program since the last call.
    fn take_signal(&self) -> Option<i32>;
}

/// A plan, with all that it needs found.
pub struct Guest {
    plan: Plan,
    executable: PathBuf,
    qemu: PathBuf,
    busybox: PathBuf,
    kernel: Kernel,
    formatter: Option<PathBuf>,
}

impl Guest {
    /// Finds what `plan` needs, and changes nothing. `executable` is its program's path.
    pub fn prepare(plan: Plan, executable: PathBuf) -> Result<Guest, SetupError> {
        let qemu = requirements::qemu().path()?;
        let busybox = requirements::busybox().path()?;
        let formatter = requirements::formatter(plan.role).map(|tool| tool.path()).transpose()?;
        let kernel = match &plan.kernel {
            Some(path) => Kernel::open(path)?,
            None => requirements::kernel(plan.role)?,
        };
        initramfs::modules(&kernel, &plan)?;
        Ok(Guest { plan, executable, qemu, busybox, kernel, formatter })
    }

    /// Boots, formats the device if told to, runs the program, and returns its status as a shell
    /// would. The program reads this process's standard input, and shares its standard error.
    pub fn run(&self, host: &impl Host, format: bool, stdout: &File) -> Result<u8, Failure> {
        let initramfs = initramfs::build(self, format).map_err(io::Error::other)?;
        let attempt = |accelerator| control::supervise(self, &initramfs, accelerator, host, stdout);
        match self.plan.accelerator {
            Accelerator::Auto if qemu::kvm_is_offered() => match attempt(Accelerator::Auto) {
                // Nothing has touched the device yet.
                Err(Failure { fault: Fault::NoBoot, console }) => {
                    tracing::warn!("KVM does not work here, so the guest is emulated");
                    tracing::info!(console);
                    attempt(Accelerator::Tcg)
                }
                outcome => outcome,
            },
            Accelerator::Auto => attempt(Accelerator::Tcg),
            chosen => attempt(chosen),
        }
    }
}

/// The path of the program that a shell would run for `name`, which has no slash.
pub fn find_program(name: &Path) -> Option<PathBuf> {
    let mut paths = requirements::program_folders().into_iter().map(|folder| folder.join(name));
    paths.find(|path| requirements::is_program(path))
}
