//! A small Linux guest that runs one of the host's programs with a kernel filesystem, or swap, on
//! the device.
//!
//! The guest has no disk image. `kernel` and `initramfs` make what it boots, `qemu` starts it,
//! `init.sh` is its side of the run and `control` is the host's.

mod contents;
mod control;
mod copy_out;
mod elf;
mod failure;
mod initramfs;
mod kernel;
mod modules;
mod plan;
mod qemu;
mod requirements;
mod streams;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::nbd::Disk;
pub use contents::Contents;
pub use failure::{Failure, Fault};
use kernel::Kernel;
pub use plan::{Accelerator, ExtraModule, Plan, Role};
pub use qemu::disk_options;
pub use requirements::requirements;
pub use streams::unbuffered;

/// Who measures the run. At its beginning and its end the guest waits, with everything synced.
pub trait Host {
    /// Set-up is over, and the program is about to start.
    fn begin_run(&mut self);
    /// The program has exited, with `status` as a shell gives it. Copying out and unmounting follow.
    fn end_run(&mut self, status: u8);
    /// Called many times a second. Gives a signal that has come for the program.
    fn tick(&mut self) -> Option<i32>;
}

/// A plan, with all that it needs found.
pub struct Guest {
    plan: Plan,
    qemu: PathBuf,
    kernel: Kernel,
    initramfs: Vec<u8>,
    /// Only for `--copy-out`.
    tar: Option<PathBuf>,
}

impl Guest {
    /// Finds what `plan` needs, and changes no file.
    pub fn prepare(plan: Plan) -> Result<Guest> {
        let executable = locate_program(&plan)?;
        let named = plan.kernel.as_deref().map(Kernel::open).transpose()?;
        let qemu = requirements::qemu().path()?;
        let kernel = named.map_or_else(|| requirements::kernel(plan.role), Ok)?;
        let tar = plan.copy_out.as_ref().map(|_| requirements::tar().path()).transpose()?;
        let initramfs = initramfs::build(&plan, &kernel, &executable, tar.as_deref())?;
        Ok(Guest { plan, qemu, kernel, initramfs, tar })
    }

    /// Boots, and runs the program on `disk`. It reads this process's standard input, and shares its
    /// standard error.
    pub fn run(
        &self,
        disk: &impl Disk,
        host: &mut impl Host,
        stdout: &File,
    ) -> Result<(), Failure> {
        let mut attempt = |accelerator| control::supervise(self, accelerator, disk, host, stdout);
        match self.plan.accelerator {
            Accelerator::Auto if qemu::kvm_is_offered() => match attempt(Accelerator::Auto) {
                // Nothing has been written to the device yet.
                Err(failure @ Failure { fault: Fault::NoBoot, .. }) => {
                    tracing::warn!("emulating the guest, since with KVM {failure}");
                    attempt(Accelerator::Tcg)
                }
                outcome => outcome,
            },
            Accelerator::Auto => attempt(Accelerator::Tcg),
            chosen => attempt(chosen),
        }
    }
}

/// The program's path on the host. A relative path may turn out to be on the device instead.
fn locate_program(plan: &Plan) -> Result<PathBuf> {
    let name = Path::new(&plan.command[0]);
    let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
    if name.components().count() <= 1 {
        let found = requirements::find_program(name, |_| true);
        return found.ok_or_else(|| refusal(io::Error::from_raw_os_error(libc::ENOENT)));
    }
    let path = std::path::absolute(name).map_err(refusal)?;
    let is_copied_in = plan.copy_in.as_ref().is_some_and(|folder| folder.join(name).exists());
    if !(name.is_relative() && (is_copied_in || !plan.format)) {
        requirements::check_program(&path).map_err(refusal)?;
    }
    Ok(path)
}
