//! What a guest is asked to do.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

/// What to run, and how.
pub struct Plan {
    /// The program and its arguments. Never empty.
    pub command: Vec<OsString>,
    pub role: Role,
    /// False if the device is formatted for its role already.
    pub format: bool,
    pub mount_options: String,
    pub memory: u64,
    pub kernel: Option<PathBuf>,
    pub modules: Vec<ExtraModule>,
    pub accelerator: Accelerator,
    pub copy_in: Option<PathBuf>,
    pub copy_out: Option<PathBuf>,
    pub timeout: Option<Duration>,
}

/// What the guest does with the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Role {
    Ext4,
    F2fs,
    #[value(skip)]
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

    /// The smallest device that can be formatted for it.
    pub fn least_bytes(self) -> u64 {
        match self {
            Role::Ext4 | Role::Swap => 256 << 10,
            Role::F2fs => 52 << 20,
        }
    }
}

/// How QEMU runs the guest's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Accelerator {
    /// KVM if it works, else TCG
    Auto,
    /// On the host's processor
    Kvm,
    /// By emulation
    Tcg,
}

/// A kernel module that the user wants loaded.
#[derive(Clone, Debug)]
pub struct ExtraModule {
    pub name: String,
    /// As `insmod` takes them, on one line.
    pub parameters: String,
}

impl ExtraModule {
    /// Reads a name and then any parameters, as `modprobe` does.
    pub fn parse(text: &str) -> Result<ExtraModule, String> {
        let mut words = text.split_whitespace();
        let name = words.next().ok_or("it needs a module's name")?.to_owned();
        Ok(ExtraModule { name, parameters: words.collect::<Vec<_>>().join(" ") })
    }
}
