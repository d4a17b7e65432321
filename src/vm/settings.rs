//! The flags that shape a guest, as they were given.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::role::Role;
use crate::units;

/// With less memory, Debian's kernel panics as it boots.
const LEAST_MEMORY: u64 = 96 << 20;
const MOST_MEMORY: u64 = 512 << 30;

/// Everything about a guest that does not depend on its program.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "The guest")]
pub struct GuestSettings {
    /// The filesystem of a guest's kernel; ubifs, jffs2 and none imply --ftl raw
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub fs: Option<Role>,
    /// Mount the filesystem with these, as in `discard,data=journal`
    #[arg(long, value_name = "OPTIONS")]
    pub mount_options: Option<String>,
    /// The guest's memory, of which its kernel takes about 80M
    #[arg(long, value_name = "SIZE", default_value = "512M", value_parser = parse_memory)]
    pub memory: u64,
    /// Stop the guest, with status 1, if the program runs for longer by the host's clock
    #[arg(long, value_name = "TIME", value_parser = units::parse_time_limit)]
    pub timeout: Option<Duration>,
    /// The kernel to boot [default: the host's, else the one that `doctor` names]
    #[arg(long, value_name = "FILE")]
    pub kernel: Option<PathBuf>,
    /// Load a kernel module too, as in 'nandsim parts=64'; repeatable
    #[arg(long, value_name = "NAME [PARAMETERS]", value_parser = ExtraModule::parse)]
    pub module: Vec<ExtraModule>,
    /// How QEMU runs the guest
    #[arg(long, value_name = "NAME", default_value = "auto", ignore_case = true)]
    pub accel: Accelerator,
    /// Jump over the guest's idle time, and measure by its clock
    #[arg(long)]
    pub fast_forward: bool,
}

fn parse_memory(text: &str) -> Result<u64, String> {
    let bytes = units::parse_size(text)?;
    let [least, most] = [LEAST_MEMORY, MOST_MEMORY].map(units::size_flag);
    let fits = (LEAST_MEMORY..=MOST_MEMORY).contains(&bytes);
    fits.then_some(bytes)
        .ok_or_else(|| format!("a guest takes from {least} to {most}, not `{text}`"))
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

impl fmt::Display for ExtraModule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(format!("{} {}", self.name, self.parameters).trim_end())
    }
}
