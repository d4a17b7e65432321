//! What mounting needs of the machine, and taking mounts away, as root or through `fusermount3`.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::io::Errno;
use rustix::mount::UnmountFlags;
use rustix::thread::CapabilitySet;

use super::table;
use crate::error::{At, Error, Result};

/// Takes away a nandbed mount that another process serves or served. It refuses any other
/// filesystem, and a live mount that is in use. The server may still be committing on return.
pub fn unmount(dir: &Path) -> Result<()> {
    let attempt = || {
        let dir = table::resolve(dir).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Error::NotMounted,
            _ => error.into(),
        })?;
        table::find(&dir)?.ok_or(Error::NotMounted)?;
        if is_dead(&dir) { detach(&dir) } else { remove(&dir, UnmountFlags::empty(), "-u") }
    };
    attempt().at("unmount", dir)
}

pub fn is_dead(dir: &Path) -> bool {
    // Unlike `stat`, this is never answered from the kernel's cache.
    matches!(rustix::fs::statfs(dir), Err(Errno::NOTCONN | Errno::CONNABORTED))
}

/// Takes a mount away even if it is in use.
pub fn detach(dir: &Path) -> Result<()> {
    remove(dir, UnmountFlags::DETACH, "-uz")
}

fn remove(dir: &Path, flags: UnmountFlags, helper_flags: &str) -> Result<()> {
    match rustix::mount::unmount(dir, flags | UnmountFlags::NOFOLLOW) {
        Err(Errno::PERM) => {}
        Err(Errno::BUSY) => return Err(Error::Busy),
        result => return Ok(result?),
    }
    let mut command = Command::new(helper().ok_or_else(|| io::Error::other(NO_HELPER))?);
    command.args([helper_flags, "--"]).arg(dir).env("LC_ALL", "C").stdin(Stdio::null());
    let output = command.output()?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(()),
        complaint if complaint.ends_with("busy") => Err(Error::Busy),
        complaint => Err(io::Error::other(complaint).into()),
    }
}

const NO_HELPER: &str = "fusermount3 is missing; install the package fuse3";

fn helper() -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders: Vec<_> = std::env::split_paths(&path).chain(["/bin".into()]).collect();
    ["fusermount3", "fusermount"]
        .iter()
        .flat_map(|name| folders.iter().map(move |folder| folder.join(name)))
        .find(|program| program.is_file())
}

/// Says whether this user can mount. If not, the sentence says why, and what to do about it.
pub fn probe() -> Result<(), String> {
    File::options().read(true).write(true).open("/dev/fuse").map_err(|error| {
        let remedy = match error.kind() {
            io::ErrorKind::PermissionDenied => "as root, run `chmod 666 /dev/fuse`",
            _ => "as root, run `modprobe fuse`",
        };
        format!(
            "/dev/fuse cannot be opened ({error}); {remedy}, or start the container with \
             `--device /dev/fuse --cap-add SYS_ADMIN`"
        )
    })?;
    let capabilities = rustix::thread::capabilities(None);
    if capabilities.is_ok_and(|sets| sets.effective.contains(CapabilitySet::SYS_ADMIN)) {
        return Ok(());
    }
    if !rustix::thread::capability_is_in_bounding_set(CapabilitySet::SYS_ADMIN).unwrap_or(true) {
        return Err("nothing here may mount; start the container with `--cap-add SYS_ADMIN`".into());
    }
    let helper = helper().ok_or(NO_HELPER)?;
    if !helper.metadata().is_ok_and(|file| file.mode() & libc::S_ISUID != 0) {
        return Err(format!(
            "{} is not set-user-ID; reinstall the package fuse3",
            helper.display()
        ));
    }
    if rustix::thread::no_new_privs().unwrap_or(false) {
        return Err("this process may not gain privileges (no_new_privs), so fusermount3 cannot \
                    mount; run it outside the sandbox"
            .into());
    }
    Ok(())
}
