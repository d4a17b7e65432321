//! Everything that a guest needs of the host: the `tools`, and a kernel with the right modules.

use super::kernel::Kernel;
use super::role::Role;
use super::tools::{Requirement, busybox, chrt, formatters, missing, mounters, qemu, tar};
use super::{cache, driver, modules};
use crate::error::Result;

const DISK_KERNEL: &str = "a Linux kernel with virtio, 9p, ext4 and f2fs";
const RAW_KERNEL: &str = "a Linux kernel with virtio, 9p, UBIFS and JFFS2";

/// Everything that a guest can need for a disk.
pub fn requirements() -> Vec<Requirement> {
    let roles = [Role::Ext4, Role::F2fs];
    let kernel = requirement(DISK_KERNEL, find_kernel(&roles).as_ref());
    let common = [qemu(), kernel, busybox(), tar(), chrt()];
    common.into_iter().chain(roles.into_iter().flat_map(formatters)).collect()
}

/// What a guest can need for a raw chip, besides [`requirements`].
pub fn raw_requirements() -> Vec<Requirement> {
    let roles = [Role::Ubifs, Role::Jffs2];
    let kernel = find_kernel(&roles);
    let mut all = vec![requirement(RAW_KERNEL, kernel.as_ref())];
    all.extend(kernel.iter().flat_map(driver::requirements));
    all.extend(
        roles.into_iter().flat_map(|role| formatters(role).into_iter().chain(mounters(role))),
    );
    all
}

/// Finds a kernel on this machine that has the modules for `role`.
pub fn kernel(role: Role) -> Result<Kernel> {
    let name = if role.is_raw() { RAW_KERNEL } else { DISK_KERNEL };
    find_kernel(&[role]).ok_or_else(|| missing(name, &kernel_hint()))
}

/// The first kernel with the modules for `roles`. For a raw chip, one that can have the driver is
/// preferred.
fn find_kernel(roles: &[Role]) -> Option<Kernel> {
    let needed = modules::needed(roles);
    let suits = |kernel: &Kernel| !roles[0].is_raw() || driver::is_available(kernel);
    Kernel::with_modules(&needed).find(suits).or_else(|| Kernel::with_modules(&needed).next())
}

fn requirement(name: &'static str, kernel: Option<&Kernel>) -> Requirement {
    Requirement { name, found: kernel.map(|kernel| kernel.path().into()).ok_or_else(kernel_hint) }
}

fn kernel_hint() -> String {
    format!(
        "name one with --kernel, or unpack Debian's: {} && \
         apt-get download $(apt-cache depends linux-image-amd64 | grep -o 'linux-image-[0-9].*') && \
         dpkg -x linux-image-*.deb .",
        cache::enter_kernel_package()
    )
}
