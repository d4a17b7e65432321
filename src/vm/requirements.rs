//! What a guest needs of the host, where each thing is looked for, and how to get it.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use super::{Kernel, Role, elf, initramfs};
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

const KERNEL: &str = "a Linux kernel with virtio, 9p, ext4 and f2fs";

/// Everything that a guest can need, whatever it does with the device.
pub fn requirements() -> Vec<Requirement> {
    let found = Kernel::find(&initramfs::needed_modules(&[Role::Ext4, Role::F2fs]));
    let found = found.map(|kernel| kernel.path().into()).ok_or_else(kernel_hint);
    let formatters = [Role::Ext4, Role::F2fs].into_iter().filter_map(formatter);
    [qemu(), Requirement { name: KERNEL, found }, busybox(), tar()]
        .into_iter()
        .chain(formatters)
        .collect()
}

/// A kernel of this machine's that can put the device to `role`.
pub fn kernel(role: Role) -> Result<Kernel> {
    Kernel::find(&initramfs::needed_modules(&[role])).ok_or_else(|| missing(KERNEL, &kernel_hint()))
}

pub fn qemu() -> Requirement {
    let mut qemu = tool("qemu-system-x86_64", "qemu-system-x86", |_| true);
    if env::consts::ARCH != "x86_64" {
        qemu.found = Err("it runs the host's own programs, so use an x86-64 host".into());
    }
    qemu
}

/// The guest's shell runs before any library can be reached.
pub fn busybox() -> Requirement {
    let is_static = |path: &Path| fs::read(path).is_ok_and(|file| elf::is_static(&file));
    Requirement { name: "a static busybox", ..tool("busybox", "busybox-static", is_static) }
}

/// It packs the files of `--copy-out` in the guest, and unpacks them on the host.
pub fn tar() -> Requirement {
    tool("tar", "tar", |_| true)
}

/// The host's program that formats the device for `role`. Busybox makes swap itself.
pub fn formatter(role: Role) -> Option<Requirement> {
    match role {
        Role::Ext4 => Some(tool("mkfs.ext4", "e2fsprogs", |_| true)),
        Role::F2fs => Some(tool("mkfs.f2fs", "f2fs-tools", |_| true)),
        Role::Swap => None,
    }
}

/// The folder of what nandbed keeps between runs.
pub fn cache() -> PathBuf {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    chosen.unwrap_or_else(|| env::home_dir().unwrap_or_default().join(".cache")).join("nandbed")
}

/// Where a kernel package may be unpacked for the guest alone.
pub fn unpacked_kernel_tree() -> PathBuf {
    cache().join("kernel")
}

/// Refuses what is not a file that someone may execute.
pub fn check_program(path: &Path) -> io::Result<()> {
    let file = path.metadata()?;
    let runs = file.is_file() && file.permissions().mode() & 0o111 != 0;
    if runs { Ok(()) } else { Err(io::Error::from_raw_os_error(libc::EACCES)) }
}

/// Searches `$PATH`, then the folders that only root's usually has: the guest's user is root.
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

fn missing(name: &str, hint: &str) -> Error {
    Error::io("start a guest")(io::Error::other(format!("it needs {name}; {hint}")))
}

fn kernel_hint() -> String {
    let tree = unpacked_kernel_tree();
    let tree = tree.to_string_lossy();
    let tree = shlex::try_quote(&tree).unwrap_or_default();
    format!(
        "name one with --kernel, or unpack Debian's: mkdir -p {tree} && cd {tree} && \
         apt-get download $(apt-cache depends linux-image-amd64 | grep -o 'linux-image-[0-9].*') && \
         dpkg -x linux-image-*.deb ."
    )
}
