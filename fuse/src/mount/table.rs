//! Finding our mounts in the kernel's table, without touching them: they may be dead.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::fs::{Dev, makedev};

/// The source of our mounts in `/proc/mounts`.
pub const NAME: &str = "nandbed";

/// The path as the table would give it.
pub fn resolve(dir: &Path) -> io::Result<PathBuf> {
    dir.canonicalize().or_else(|error| {
        // A dead mount cannot be looked into, but the directory above it can.
        let dir = std::path::absolute(dir)?;
        match (error.kind(), dir.parent(), dir.file_name()) {
            (io::ErrorKind::NotConnected, Some(parent), Some(name)) => {
                Ok(parent.canonicalize()?.join(name))
            }
            _ => Err(error),
        }
    })
}

/// The device number of the topmost mount on a resolved path, if that is a nandbed mount.
pub fn find(dir: &Path) -> io::Result<Option<Dev>> {
    Ok(find_in(&fs::read("/proc/self/mountinfo")?, dir))
}

fn find_in(table: &[u8], dir: &Path) -> Option<Dev> {
    let wanted = escape(dir);
    let fields = table
        .rsplit(|&byte| byte == b'\n')
        .map(|line| line.split(|&byte| byte == b' ').collect::<Vec<_>>())
        .find(|fields| fields.get(4) == Some(&&wanted[..]))?;
    let mut after_options = fields.iter().skip(6).skip_while(|&&field| field != b"-").skip(1);
    let (kind, source) = (after_options.next()?, after_options.next()?);
    let (major, minor) = str::from_utf8(fields[2]).ok()?.split_once(':')?;
    let device = makedev(major.parse().ok()?, minor.parse().ok()?);
    (kind.starts_with(b"fuse") && *source == NAME.as_bytes()).then_some(device)
}

fn escape(path: &Path) -> Vec<u8> {
    let mut escaped = Vec::new();
    for &byte in path.as_os_str().as_bytes() {
        match byte {
            b' ' | b'\t' | b'\n' | b'\\' => escaped.extend(format!("\\{byte:03o}").bytes()),
            _ => escaped.push(byte),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &[u8] = b"\
21 1 254:0 / / rw shared:1 - ext4 /dev/vda rw
30 21 0:40 / /my\\040mount rw shared:7 master:2 - fuse.nandbed nandbed rw
31 21 0:41 / /covered rw - fuse nandbed rw
32 31 0:42 / /covered rw - tmpfs nandbed rw
33 21 0:43 / /remote rw - fuse.sshfs host: rw
";

    #[test]
    fn only_a_topmost_nandbed_mount_is_found() {
        assert_eq!(find_in(TABLE, Path::new("/my mount")), Some(makedev(0, 40)));
        for other in ["/", "/covered", "/remote", "/my", "/my mount/inside"] {
            assert_eq!(find_in(TABLE, Path::new(other)), None, "{other}");
        }
    }
}
