//! Everything that a guest needs of the host: the `tools`, and a kernel with the right modules.

use super::kernel::Kernel;
use super::role::Role;
use super::tools::{Requirement, busybox, formatter, missing, qemu, tar};
use super::{cache, modules};
use crate::error::Result;

const KERNEL: &str = "a Linux kernel with virtio, 9p, ext4 and f2fs";

/// Everything that a guest can need, whatever it does with the device.
pub fn requirements() -> Vec<Requirement> {
    let found = Kernel::find(&modules::needed(&[Role::Ext4, Role::F2fs]));
    let found = found.map(|kernel| kernel.path().into()).ok_or_else(kernel_hint);
    let formatters = [Role::Ext4, Role::F2fs].into_iter().filter_map(formatter);
    [qemu(), Requirement { name: KERNEL, found }, busybox(), tar()]
        .into_iter()
        .chain(formatters)
        .collect()
}

/// Finds a kernel on this machine that has the modules for `role`.
pub fn kernel(role: Role) -> Result<Kernel> {
    Kernel::find(&modules::needed(&[role])).ok_or_else(|| missing(KERNEL, &kernel_hint()))
}

fn kernel_hint() -> String {
    let tree = cache::kernel_package();
    let tree = tree.to_string_lossy();
    let tree = shlex::try_quote(&tree).unwrap_or_default();
    format!(
        "name one with --kernel, or unpack Debian's: mkdir -p {tree} && cd {tree} && \
         apt-get download $(apt-cache depends linux-image-amd64 | grep -o 'linux-image-[0-9].*') && \
         dpkg -x linux-image-*.deb ."
    )
}
