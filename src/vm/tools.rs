//! The host's programs that a guest needs: where each is looked for, and how to get it.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use super::elf;
use super::role::Role;
use crate::error::{Error, Result};

/// One thing that `vm` needs.
pub struct Requirement {
    /// What it is.
    pub name: &'static str,
    /// Where it was found, or else how to get it.
    pub found: Result<PathBuf, String>,
}

impl Requirement {
    /// Where it is, or the error that says how to get it.
    pub fn path(self) -> Result<PathBuf> {
        self.found.map_err(|hint| missing(self.name, &hint))
    }
}

pub fn qemu() -> Requirement {
    let mut qemu = tool("qemu-system-x86_64", "qemu-system-x86", |_| true);
    if env::consts::ARCH != "x86_64" {
        qemu.found = Err("it runs the host's own programs, so use an x86-64 host".into());
    }
    qemu
}

/// It must be static: the guest's shell starts before the host's libraries are mounted.
pub fn busybox() -> Requirement {
    let is_static = |path: &Path| fs::read(path).is_ok_and(|file| elf::is_static(&file));
    Requirement { name: "a static busybox", ..tool("busybox", "busybox-static", is_static) }
}

/// It packs the files of `--copy-out` in the guest, and unpacks them on the host.
pub fn tar() -> Requirement {
    tool("tar", "tar", |_| true)
}

/// It lets the program's output overtake the program in a guest whose power is to be cut.
pub fn chrt() -> Requirement {
    tool("chrt", "util-linux", |_| true)
}

pub fn make() -> Requirement {
    tool("make", "make", |_| true)
}

pub fn compiler() -> Requirement {
    tool("gcc", "gcc", |_| true)
}

/// The host's programs that format the device for `role`. Busybox makes swap itself.
pub fn formatters(role: Role) -> Vec<Requirement> {
    match role {
        Role::Ext4 => vec![tool("mkfs.ext4", "e2fsprogs", |_| true)],
        Role::F2fs => vec![tool("mkfs.f2fs", "f2fs-tools", |_| true)],
        Role::Ubifs => vec![mtd_tool("ubiformat"), mtd_tool("ubimkvol")],
        Role::Jffs2 => vec![mtd_tool("flash_erase")],
        Role::Mtd | Role::Swap => Vec::new(),
    }
}

/// The host's programs that it takes to mount and unmount `role`. Debian's busybox lacks them.
pub fn mounters(role: Role) -> Vec<Requirement> {
    let names = (role == Role::Ubifs).then_some(["ubiattach", "ubidetach"]);
    names.into_iter().flatten().map(mtd_tool).collect()
}

fn mtd_tool(name: &'static str) -> Requirement {
    tool(name, "mtd-utils", |_| true)
}

/// Refuses `path` unless it is a file with an execute bit, which is all that root needs.
pub fn check_program(path: &Path) -> io::Result<()> {
    let file = path.metadata()?;
    let runs = file.is_file() && file.permissions().mode() & 0o111 != 0;
    if runs { Ok(()) } else { Err(io::Error::from_raw_os_error(libc::EACCES)) }
}

/// Searches `$PATH`, then the `sbin` folders, since the program runs as root in the guest.
pub fn find_program(name: &Path, suits: impl Fn(&Path) -> bool) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path)
        .chain(["/usr/sbin", "/sbin"].map(PathBuf::from))
        .filter_map(|folder| std::path::absolute(folder.join(name)).ok())
        .find(|path| check_program(path).is_ok() && suits(path))
}

fn tool(name: &'static str, package: &str, suits: impl Fn(&Path) -> bool) -> Requirement {
    let found = find_program(Path::new(name), suits);
    Requirement { name, found: found.ok_or_else(|| format!("sudo apt install {package}")) }
}

/// The error for a guest that lacks `name`.
pub fn missing(name: &str, hint: &str) -> Error {
    Error::io("start a guest")(io::Error::other(format!("it needs {name}; {hint}")))
}
