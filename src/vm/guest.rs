//! A guest that is ready to boot: a job, with the emulator, kernel and tools that it needs.

use std::fs::File;
use std::path::PathBuf;

use super::failure::{Failure, Fault};
use super::initramfs::{self, Errand};
use super::job::GuestJob;
use super::kernel::Kernel;
use super::qemu::Machine;
use super::settings::Accelerator;
use super::supervision::{Host, Supervision};
use super::{kvm, requirements, tools};
use crate::config::word;
use crate::error::{Error, Result};
use crate::nbd::Export;
use crate::results::GuestSection;

/// Where the program's standard output goes.
#[derive(Clone, Copy)]
pub enum Stdout<'a> {
    /// To any file, pipe or terminal, a moment after it is printed.
    Relayed(&'a File),
    /// To the end of a regular file, before any later request reaches the device.
    InStep(&'a File),
}

/// A job, with all that it needs found.
pub struct Guest {
    pub(super) job: GuestJob,
    qemu: PathBuf,
    kernel: Kernel,
    /// The part of the initramfs that every boot shares.
    system: Vec<u8>,
    /// `Auto` only if KVM is worth a trial, and until that is over.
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
        let tar = job.work.copies.copy_out.as_ref().map(|_| tools::tar().path()).transpose()?;
        let system = initramfs::system(&job, &kernel, tar.as_deref())?;
        Ok(Guest { job, qemu, kernel, system, accelerator, tar })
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
    /// its standard error.
    pub(super) fn run(
        &mut self,
        export: &impl Export,
        host: &mut impl Host,
        stdout: Stdout,
    ) -> Result<(), Failure> {
        let outcome = self.attempt(export, host, stdout);
        match outcome {
            _ if self.accelerator != Accelerator::Auto => outcome,
            // A guest that did not boot has written nothing, so another can take its place.
            Err(failure @ Failure { fault: Fault::NoBoot, .. }) => {
                tracing::warn!("emulating the guest, since with KVM {failure}");
                self.accelerator = Accelerator::Tcg;
                self.attempt(export, host, stdout)
            }
            _ => {
                self.accelerator = Accelerator::Kvm;
                outcome
            }
        }
    }

    fn attempt(
        &self,
        export: &impl Export,
        host: &mut impl Host,
        stdout: Stdout,
    ) -> Result<(), Failure> {
        let (stdout, transcript) = match stdout {
            Stdout::Relayed(file) => (file, None),
            Stdout::InStep(file) => (file, Some(file)),
        };
        let initramfs = self.initramfs(Errand::Run { in_step: transcript.is_some() });
        let supervision = Supervision {
            machine: Machine { transcript, ..self.machine(&initramfs) },
            stdout,
            copy_out: self.tar.as_deref().zip(self.job.work.copies.copy_out.as_deref()),
            prepares: self.job.work.prepare.is_some(),
            timeout: self.job.settings.timeout,
        };
        supervision.run(export, host)
    }

    pub(super) fn initramfs(&self, errand: Errand) -> Vec<u8> {
        // The kernel unpacks one archive after the other.
        [self.system.as_slice(), &initramfs::errand(&self.job, errand)].concat()
    }

    pub(super) fn machine<'a>(&'a self, initramfs: &'a [u8]) -> Machine<'a> {
        Machine {
            qemu: &self.qemu,
            kernel: self.kernel.bootable(),
            initramfs,
            memory: self.job.settings.memory,
            accelerator: self.accelerator,
            fast_forward: self.job.settings.fast_forward,
            transcript: None,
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
