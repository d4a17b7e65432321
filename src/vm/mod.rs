//! A small Linux guest that runs one of the host's programs with a kernel filesystem, or swap, on
//! the device.
//!
//! A `job` says what to run, and `guest` gathers what that needs. There is no disk image: `kernel`
//! and `initramfs` make what is booted, and `qemu` starts it. `init.sh` is the guest's side of the
//! run and `control` the host's, while `measure` turns the run into a report. Under
//! `--fast-forward`, `clock` reads the guest's time, and `stay_awake.sh` keeps that time true.

mod cache;
mod clock;
mod compression;
mod contents;
mod control;
mod copy_out;
mod elf;
mod failure;
mod guest;
mod initramfs;
mod job;
mod kernel;
mod kvm;
mod measure;
mod modules;
mod qemu;
mod requirements;
mod role;
mod settings;
mod streams;
mod tools;

pub use failure::{Failure, Fault};
pub use guest::Guest;
pub use job::GuestJob;
pub use kvm::check as check_kvm;
pub use measure::measure;
pub use qemu::disk_options;
pub use requirements::requirements;
pub use settings::GuestSettings;
pub use streams::unbuffered;
