//! `--copy-out`: the guest sends a tar archive, so it never needs to write to the host's files.

use std::fs;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::net::RecvFlags;

use super::streams::Output;

/// Has `tar` unpack all that arrives into `folder`, which is not made if nothing arrives.
pub fn receive(tar: &Path, folder: &Path, from: &UnixStream, archive: &Output) -> io::Result<()> {
    let peek = || rustix::net::recv(from, &mut [0; 1], RecvFlags::PEEK);
    if !rustix::io::retry_on_intr(peek).is_ok_and(|(len, _)| len > 0) {
        return Ok(());
    }
    let mut tar = match start(tar, folder) {
        Ok(tar) => tar,
        Err(error) => return archive.relay(from, io::sink()).and(Err(error)),
    };
    let sent = archive.relay(from, tar.stdin.take().expect("its input is a pipe"));
    let status = tar.wait()?;
    if status.success() { sent } else { Err(io::Error::other(format!("tar ended with {status}"))) }
}

fn start(tar: &Path, folder: &Path) -> io::Result<Child> {
    fs::create_dir_all(folder)?;
    Command::new(tar)
        .args(["--extract", "--file=-", "--no-same-owner", "--same-permissions"])
        // The guest's clock may be a moment ahead.
        .arg("--warning=no-timestamp")
        .current_dir(folder)
        .env_remove("TAR_OPTIONS")
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
}
