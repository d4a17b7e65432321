//! The folders in which things are kept from one guest to the next.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Where a kernel package may be unpacked for guests, without being installed on the host.
pub fn kernel_package() -> PathBuf {
    root().join("kernel")
}

/// A shell command that makes the folder of [`kernel_package`] and goes there.
pub fn enter_kernel_package() -> String {
    let folder = kernel_package();
    let folder = folder.to_string_lossy();
    let folder = shlex::try_quote(&folder).unwrap_or_default();
    format!("mkdir -p {folder} && cd {folder}")
}

/// Where decompressed copies of kernels are kept.
pub fn decompressed_kernels() -> PathBuf {
    root().join("vmlinux")
}

/// Where the MTD driver is kept, once it is built for a kernel.
pub fn drivers() -> PathBuf {
    root().join("drivers")
}

/// Writes a file of the cache. Other runs may be looking, so it appears whole or not at all.
pub fn store(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().expect("a cached file is in a folder");
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_data()?;
    Ok(file.persist(path).map(drop)?)
}

fn root() -> PathBuf {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    chosen.unwrap_or_else(|| env::home_dir().unwrap_or_default().join(".cache")).join("nandbed")
}
