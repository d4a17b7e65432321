//! The guest's MTD driver, which is built against the guest's kernel on first use, and cached.
//!
//! Its source, `nandbed_mtd.c`, is a separate program under the GPL. nandbed only carries its text.

mod headers;

use std::fs;
use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use self::headers::Headers;
use super::cache;
use super::kernel::Kernel;
use super::tools::{self, Requirement};
use crate::error::{Error, Result};

/// The module's name.
pub const NAME: &str = "nandbed_mtd";
const SOURCE: &str = include_str!("nandbed_mtd.c");
/// How many of a failed build's last lines are shown.
const LOG_LINES: usize = 15;

/// What it takes to build the driver for `kernel`.
pub fn requirements(kernel: &Kernel) -> [Requirement; 3] {
    [Headers::requirement(kernel), tools::make(), tools::compiler()]
}

/// Whether the driver for `kernel` is built already, or its headers are at hand.
pub fn is_available(kernel: &Kernel) -> bool {
    cached_path(kernel).exists() || Headers::of(kernel).is_ok()
}

/// The driver for `kernel`, ready for `insmod`.
pub fn module(kernel: &Kernel) -> Result<Vec<u8>> {
    let cached = cached_path(kernel);
    if let Ok(code) = fs::read(&cached) {
        return Ok(code);
    }
    let (headers, make) = (Headers::of(kernel)?, tools::make().path()?);
    tools::compiler().path()?;
    let action = format!("build the MTD driver for Linux {}", kernel.release());
    let code = build(&headers, make).map_err(Error::io(action))?;
    if let Err(error) = cache::store(&cached, &code) {
        tracing::warn!("the MTD driver could not be cached in {}: {error}", cached.display());
    }
    Ok(code)
}

fn cached_path(kernel: &Kernel) -> PathBuf {
    let source = crc32fast::hash(SOURCE.as_bytes());
    cache::drivers().join(format!("{}-{source:08x}.ko", kernel.identity()))
}

fn build(headers: &Headers, make: PathBuf) -> io::Result<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    let file = |extension| folder.path().join(NAME).with_extension(extension);
    fs::write(file("c"), SOURCE)?;
    // Debugging information would be most of the module, and is copied at every boot.
    fs::write(folder.path().join("Kbuild"), format!("obj-m := {NAME}.o\nccflags-y := -g0\n"))?;

    let mut command = Command::new(make);
    // Variables such as ARCH, CROSS_COMPILE and MAKEFLAGS would build for another machine.
    command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command.args(headers.make_arguments());
    command.arg(format!("M={}", folder.path().display())).arg("modules");
    let built = command.stdin(Stdio::null()).output()?;
    if built.status.success() {
        return fs::read(file("ko"));
    }
    let log = String::from_utf8_lossy(&built.stderr);
    let lines: Vec<_> = log.lines().collect();
    let last = lines[lines.len().saturating_sub(LOG_LINES)..].join("\n  ");
    Err(io::Error::other(format!("make ended with {}:\n  {last}", built.status)))
}
