//! A kernel for the guest: finding one, and unpacking it once so that every boot need not.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::compression::{MAX_BYTES, decompress};
use super::modules::Modules;
use super::{cache, elf};
use crate::error::{Error, Result};

/// A kernel's file, and its modules.
pub struct Kernel {
    path: PathBuf,
    image: Vec<u8>,
    release: String,
    modules: Modules,
}

impl Kernel {
    /// Opens a `vmlinuz`, or a `vmlinux` that QEMU can boot. Its modules are looked for in the tree
    /// that holds it, then among the host's.
    pub fn open(path: &Path) -> Result<Kernel> {
        let refusal = |cause: &dyn Display| {
            Error::bad_input(format!("cannot boot {}: {cause}", path.display()))
        };
        let not_a_kernel = || refusal(&"it is not a Linux kernel for x86-64, or is cut short");
        let path = &fs::canonicalize(path).map_err(|cause| refusal(&cause))?;
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() <= MAX_BYTES) {
            return Err(not_a_kernel());
        }
        let image = fs::read(path).map_err(|cause| refusal(&cause))?;
        let release = release(&image).ok_or_else(not_a_kernel)?;
        let folder = trees(path)
            .flat_map(|tree| ["lib", "usr/lib"].map(|lib| tree.join(lib).join("modules")))
            .map(|folder| folder.join(&release))
            .find(|folder| folder.is_dir());
        let modules = Modules::index(path, folder.as_deref());
        Ok(Kernel { path: path.into(), image, release, modules })
    }

    /// The kernels that have all of `modules`: the running one, then one unpacked for nandbed, then
    /// any other that is installed.
    pub fn with_modules(modules: &[&str]) -> impl Iterator<Item = Kernel> {
        let running = rustix::system::uname().release().to_string_lossy().into_owned();
        let running =
            [format!("/boot/vmlinuz-{running}"), format!("/lib/modules/{running}/vmlinuz")];
        let others = [cache::kernel_package().join("boot"), "/boot".into()];
        let paths =
            running.map(PathBuf::from).into_iter().chain(others.into_iter().flat_map(kernels_in));
        paths
            .filter_map(|path| Kernel::open(&path).ok())
            .filter(|kernel| modules.iter().all(|name| kernel.modules.has(name)))
    }

    /// The kernel's own file, not the cached copy.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What `uname -r` prints in the guest.
    pub fn release(&self) -> &str {
        &self.release
    }

    /// A name for what is cached of this kernel. Two builds of one release get different ones.
    pub fn identity(&self) -> String {
        let code = payload(&self.image).unwrap_or(&self.image);
        format!("{}-{:08x}", self.release, crc32fast::hash(code))
    }

    pub fn modules(&self) -> &Modules {
        &self.modules
    }

    /// The file for QEMU to boot. A kernel that unpacks itself under emulation doubles the time to
    /// boot, so an unpacked copy is cached where that is possible.
    pub fn bootable(&self) -> PathBuf {
        self.unpacked().unwrap_or_else(|error| {
            tracing::debug!(%error, "the kernel is booted as it is");
            self.path.clone()
        })
    }

    fn unpacked(&self) -> io::Result<PathBuf> {
        let payload = payload(&self.image).ok_or(io::ErrorKind::Unsupported)?;
        let path = cache::decompressed_kernels().join(self.identity());
        if path.exists() {
            return Ok(path);
        }
        let unpacked = decompress(payload)?;
        if !elf::has_pvh_entry(&unpacked) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        cache::store(&path, &unpacked)?;
        Ok(path)
    }
}

/// The folders that may hold the packages of the kernel at `path`, unpacked or installed.
pub fn trees(path: &Path) -> impl Iterator<Item = PathBuf> {
    let around = path.ancestors().skip(1).take(2).map(PathBuf::from);
    around.chain(["/".into(), cache::kernel_package()])
}

/// The kernels in a `boot` folder, the last by name first.
fn kernels_in(folder: PathBuf) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let kernels =
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("vmlinuz"));
    let mut paths: Vec<_> = kernels.map(|entry| entry.path()).collect();
    paths.sort_by(|one, other| other.cmp(one));
    paths
}

// The offsets below are those of the x86 boot protocol's header.

/// The `N` bytes at `offset`, for `from_le_bytes`.
fn at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// What `uname -r` would say, which names the folder of modules.
fn release(image: &[u8]) -> Option<String> {
    const BANNER: &[u8] = b"Linux version ";
    let start = if payload(image).is_some() {
        0x200 + usize::from(u16::from_le_bytes(at(image, 0x20e)?))
    } else if elf::has_pvh_entry(image) {
        let is_banner =
            |text: &[u8]| text.starts_with(BANNER) && text[BANNER.len()].is_ascii_digit();
        image.windows(BANNER.len() + 1).position(is_banner)? + BANNER.len()
    } else {
        return None;
    };
    let word =
        image.get(start..)?.split(|byte| !byte.is_ascii_graphic() || *byte == b'/').next()?;
    word.first()?.is_ascii_digit().then(|| String::from_utf8_lossy(word).into_owned())
}

/// The compressed kernel inside a bzImage.
fn payload(image: &[u8]) -> Option<&[u8]> {
    let is_bzimage = at(image, 0x202) == Some(*b"HdrS");
    let setup_sectors = usize::from(*image.get(0x1f1).filter(|_| is_bzimage)?);
    let [offset, len] = [at(image, 0x248)?, at(image, 0x24c)?].map(u32::from_le_bytes);
    image.get((setup_sectors + 1) * 512 + offset as usize..)?.get(..len as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bzimage(version: &str, payload: &[u8]) -> Vec<u8> {
        let mut image = vec![0; 1024];
        image[0x1f1] = 1;
        image[0x202..0x206].copy_from_slice(b"HdrS");
        image[0x20f] = 1;
        image[0x24c] = payload.len() as u8;
        image[0x300..][..version.len()].copy_from_slice(version.as_bytes());
        [&image, payload].concat()
    }

    #[test]
    fn the_release_and_the_payload_are_read_from_the_header() {
        let image = bzimage("6.1.0-9-amd64 (builder) #1", b"packed");
        assert_eq!(release(&image).unwrap(), "6.1.0-9-amd64");
        assert_eq!(payload(&image).unwrap(), b"packed");
        assert!((0..image.len()).all(|len| release(&image[..len]).is_none()));
        assert_eq!(release(&bzimage("../../etc", b"")), None);
        assert_eq!(release(b"\x7fELF\x02\x01 Linux version 6.1"), None);
    }
}
