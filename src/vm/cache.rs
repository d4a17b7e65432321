//! The folders in which things are kept from one guest to the next.

use std::env;
use std::path::PathBuf;

/// Where a kernel package may be unpacked for guests, without being installed on the host.
pub fn kernel_package() -> PathBuf {
    root().join("kernel")
}

/// Where decompressed copies of kernels are kept.
pub fn decompressed_kernels() -> PathBuf {
    root().join("vmlinux")
}

fn root() -> PathBuf {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    chosen.unwrap_or_else(|| env::home_dir().unwrap_or_default().join(".cache")).join("nandbed")
}
