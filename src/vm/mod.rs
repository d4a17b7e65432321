//! A small Linux guest that runs one of the host's programs with a kernel filesystem, swap, or the
//! raw chip.
//!
//! A `job` says what to run, and `guest` gathers what that needs. There is no disk image: `kernel`,
//! `driver` and `initramfs` make what is booted, and `boot` starts it in `qemu`. The guest's side is
//! the shell scripts in `scripts/`, which talk to the host as `control` describes. On the host,
//! `supervision` follows a program's run and `measure` turns it into a report, while `checker`
//! mounts and checks what power cuts have left. Under `--fast-forward`, `clock` reads the guest's time.

mod bay;
mod boot;
mod cache;
mod checker;
mod clock;
mod compression;
mod contents;
mod control;
mod copy_out;
mod cpio;
mod driver;
mod elf;
mod failure;
mod fit;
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
mod supervision;
mod tools;

pub use checker::{Checked, Checker, with_checker};
pub use failure::Fault;
pub use guest::{Guest, Stdout};
pub use job::GuestJob;
pub use kvm::check as check_kvm;
pub use measure::{Measurement, measure};
pub use qemu::disk_options;
pub use requirements::{raw_requirements, requirements};
pub use role::Role;
pub use settings::GuestSettings;
pub use streams::unbuffered;
