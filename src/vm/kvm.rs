//! Whether this machine can run a guest with KVM.

use std::fs::{self, File};
use std::io;

const DEVICE: &str = "/dev/kvm";

/// Why KVM cannot work.
#[derive(Debug, thiserror::Error)]
pub enum NoKvm {
    #[error(
        "the processor shows neither vmx nor svm, so virtualisation is off in its firmware \
         or in the hypervisor that runs this machine"
    )]
    Processor,
    #[error(
        "there is no {DEVICE}: load the module kvm_intel or kvm_amd, or pass the device to this container"
    )]
    NoDevice,
    #[error("this user may not open {DEVICE}: join the group kvm")]
    Forbidden,
    #[error("cannot open {DEVICE}: {0}")]
    Device(io::Error),
}

/// Looks at the processor as well as the device: some virtual machines have a `/dev/kvm` that opens
/// but on which a guest never boots.
pub fn check() -> Result<(), NoKvm> {
    // If the processor's flags cannot be read, the device alone decides.
    if fs::read_to_string("/proc/cpuinfo").is_ok_and(|cpuinfo| !can_virtualise(&cpuinfo)) {
        return Err(NoKvm::Processor);
    }
    let opened = File::options().read(true).write(true).open(DEVICE);
    opened.map(drop).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => NoKvm::NoDevice,
        io::ErrorKind::PermissionDenied => NoKvm::Forbidden,
        _ => NoKvm::Device(error),
    })
}

fn can_virtualise(cpuinfo: &str) -> bool {
    let lists = cpuinfo.lines().filter(|line| line.starts_with("flags"));
    lists.flat_map(str::split_whitespace).any(|flag| flag == "vmx" || flag == "svm")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_flags_vmx_and_svm_show_that_a_processor_can_virtualise() {
        assert!(can_virtualise("model name\t: Xeon\nflags\t\t: fpu vmx sse\n"));
        assert!(can_virtualise("flags\t\t: fpu svm\n"));
        assert!(!can_virtualise("model name\t: svm\nflags\t\t: fpu hypervisor svm_lock\n"));
    }
}
