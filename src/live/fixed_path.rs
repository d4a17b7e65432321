//! Showing a folder at another path, to one program alone.
//!
//! The program gets a mount namespace of its own, in which the folder is bound over the path. A user
//! who may not make one gets a user namespace too, and keeps their own ids in it.

use std::ffi::{CStr, CString};
use std::fmt::Display;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::mount::{MountPropagationFlags, mount_bind, mount_change};
use rustix::process::{chdir, getegid, geteuid};
use rustix::thread::{UnshareFlags, unshare_unsafe};

use crate::error::{Error, Result};

/// The folder of `--at`: an absolute path that can be covered.
#[derive(Clone, Debug)]
pub struct FixedPath(PathBuf);

impl FixedPath {
    /// Refuses a path that cannot be covered, or that nandbed's own files are under.
    pub fn new(path: &Path) -> Result<FixedPath> {
        let refuse =
            |why: &dyn Display| Error::bad_input(format!("--at {}: {why}", path.display()));
        let fixed = match path.canonicalize() {
            Ok(folder) if folder.is_dir() => FixedPath(folder),
            Ok(_) => return Err(refuse(&"it is not a folder")),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(refuse(&"there is no such folder; make it first, and it stays empty"));
            }
            Err(cause) => return Err(refuse(&cause)),
        };
        if std::env::temp_dir()
            .canonicalize()
            .is_ok_and(|temporary| temporary.starts_with(&fixed.0))
        {
            return Err(refuse(
                &"it would hide nandbed's temporary files; set TMPDIR to a folder outside it",
            ));
        }
        // Tried now, since at the program's start a failure would look like the program's.
        let mut trial = Command::new("sh");
        fixed.cover_for(trial.args(["-c", ":"]), &fixed.0);
        trial.status().map_err(Error::io(format!(
            "cover {} in a mount namespace, which takes root or unprivileged user namespaces",
            path.display()
        )))?;
        Ok(fixed)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes `command` find `folder` at this path, and start there.
    pub(super) fn cover_for(&self, command: &mut Command, folder: &Path) {
        let c_string = |path: &Path| {
            CString::new(path.as_os_str().as_bytes()).expect("a path that exists holds no NUL")
        };
        let (folder, path) = (c_string(folder), c_string(&self.0));
        let [uid_map, gid_map] =
            [geteuid().as_raw(), getegid().as_raw()].map(|id| format!("{id} {id} 1"));
        command.env("NANDBED_MOUNT", &self.0).env("PWD", &self.0);
        let cover = move || {
            enter_namespace(&uid_map, &gid_map)?;
            // Otherwise the cover would spread to the namespace that this one is a copy of.
            mount_change(c"/", MountPropagationFlags::DOWNSTREAM | MountPropagationFlags::REC)?;
            mount_bind(&*folder, &*path)?;
            Ok(chdir(&*path)?)
        };
        // SAFETY: between fork and exec, `cover` only makes system calls, and allocates nothing.
        unsafe { command.pre_exec(cover) };
    }
}

fn enter_namespace(uid_map: &str, gid_map: &str) -> Result<(), Errno> {
    // SAFETY: these flags leave the table of descriptors as it is.
    let unshare = |flags| unsafe { unshare_unsafe(flags) };
    if unshare(UnshareFlags::NEWNS).is_ok() {
        return Ok(());
    }
    unshare(UnshareFlags::NEWUSER | UnshareFlags::NEWNS)?;
    write(c"/proc/self/setgroups", "deny")?;
    write(c"/proc/self/uid_map", uid_map)?;
    write(c"/proc/self/gid_map", gid_map)
}

fn write(path: &CStr, text: &str) -> Result<(), Errno> {
    let file = rustix::fs::open(path, OFlags::WRONLY | OFlags::CLOEXEC, Mode::empty())?;
    rustix::io::write(file, text.as_bytes()).map(drop)
}
