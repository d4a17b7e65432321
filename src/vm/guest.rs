//! A guest that is ready to boot: a job, with the emulator, kernel and tools that it needs.

use std::fs::File;
use std::path::PathBuf;

use super::control::{self, Host, Supervision};
use super::failure::{Failure, Fault};
use super::job::GuestJob;
use super::kernel::Kernel;
use super::qemu::Machine;
use super::settings::Accelerator;
use super::{initramfs, kvm, requirements, tools};
use crate::config::word;
use crate::error::{Error, Result};
use crate::nbd::Export;
use crate::results::GuestSection;

/// A job, with all that it needs found.
pub struct Guest {
    pub(super) job: GuestJob,
    qemu: PathBuf,
    kernel: Kernel,
    initramfs: Vec<u8>,
    /// `Auto` only if KVM is worth a trial.
    accelerator: Accelerator,
    /// Only for `--copy-out`.
    tar: Option<PathBuf>,
}

impl Guest {
    /// Finds what `job` needs, and changes no file.
    pub fn prepare(job: GuestJob) -> Result<Guest> {
        let accelerator = usable_accelerator(&job)?;
        let named = job.settings.kernel.as_deref().map(Kernel::open).transpose()?;
        let qemu = tools::qemu().path()?;
        let kernel = named.map_or_else(|| requirements::kernel(job.role), Ok)?;
        let tar = job.copies.copy_out.as_ref().map(|_| tools::tar().path()).transpose()?;
        let initramfs = initramfs::build(&job, &kernel, tar.as_deref())?;
        Ok(Guest { job, qemu, kernel, initramfs, accelerator, tar })
    }

    /// Everything about the guest that can change a result.
    pub fn section(&self) -> GuestSection {
        let settings = &self.job.settings;
        let modules: Vec<_> = settings.module.iter().map(ToString::to_string).collect();
        GuestSection {
            fs: Some(self.job.role.name().to_owned()),
            mount_options: Some(settings.mount_options.clone().unwrap_or_default()),
            memory_bytes: Some(settings.memory),
            kernel: Some(self.kernel.release().to_owned()),
            modules: Some(modules.join("; ")),
            accel: Some(word(self.accelerator)),
            fast_forward: settings.fast_forward,
        }
    }

    /// Boots, and runs the program on `export`. It reads this process's standard input, and shares
    /// its standard error. Also gives the accelerator that was used in the end.
    pub fn run(
        &self,
        export: &impl Export,
        host: &mut impl Host,
        stdout: &File,
    ) -> (Accelerator, Result<(), Failure>) {
        let mut attempt =
            |accelerator| control::supervise(&self.supervision(accelerator), export, host, stdout);
        match (self.accelerator, attempt(self.accelerator)) {
            // A guest that did not boot has written nothing, so another can take its place.
            (Accelerator::Auto, Err(failure @ Failure { fault: Fault::NoBoot, .. })) => {
                tracing::warn!("emulating the guest, since with KVM {failure}");
                (Accelerator::Tcg, attempt(Accelerator::Tcg))
            }
            (Accelerator::Auto, outcome) => (Accelerator::Kvm, outcome),
            as_chosen => as_chosen,
        }
    }

    fn supervision(&self, accelerator: Accelerator) -> Supervision<'_> {
        let GuestJob { settings, copies, .. } = &self.job;
        Supervision {
            machine: Machine {
                qemu: &self.qemu,
                kernel: self.kernel.bootable(),
                initramfs: &self.initramfs,
                memory: settings.memory,
                accelerator,
                fast_forward: settings.fast_forward,
            },
            copy_out: self.tar.as_deref().zip(copies.copy_out.as_deref()),
            timeout: settings.timeout,
        }
    }
}

fn usable_accelerator(job: &GuestJob) -> Result<Accelerator> {
    match (job.settings.accel, kvm::check()) {
        (Accelerator::Kvm, _) if job.settings.fast_forward => Err(Error::bad_input(
            "--fast-forward works only on an emulated guest: leave out --accel kvm",
        )),
        _ if job.settings.fast_forward => Ok(Accelerator::Tcg),
        (Accelerator::Kvm, Err(why)) => Err(Error::bad_input(format!(
            "--accel kvm cannot work here: {why}. Without the flag the guest is emulated"
        ))),
        (Accelerator::Auto, Err(_)) => Ok(Accelerator::Tcg),
        (chosen, _) => Ok(chosen),
    }
}
