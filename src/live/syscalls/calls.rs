//! Which system calls are caught, and their numbers on each processor.

/// What a caught call asks for.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Sync,
    /// A sync of the filesystem that holds the descriptor in the first argument.
    SyncFilesystem,
    /// Read-ahead of the descriptor in the first argument.
    PrefetchFile,
    /// Read-ahead of the memory at the address and length in the first two arguments.
    PrefetchMemory,
}

/// One system call of one calling convention.
pub struct Caught {
    /// The convention, as an `AUDIT_ARCH_*` value.
    pub arch: u32,
    pub number: libc::c_long,
    /// If it takes advice, the index of that argument. It is then caught only for [`WILL_NEED`].
    pub advice: Option<u32>,
    pub purpose: Purpose,
}

/// `POSIX_FADV_WILLNEED`, and also `MADV_WILLNEED`.
pub const WILL_NEED: u32 = 3;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"))]
pub const CAUGHT: &[Caught] = {
    use Purpose::*;

    const fn call(
        arch: u32,
        number: libc::c_long,
        advice: Option<u32>,
        purpose: Purpose,
    ) -> Caught {
        Caught { arch, number, advice, purpose }
    }
    #[cfg(target_arch = "x86_64")]
    const NATIVE: u32 = 0xC000_003E;
    #[cfg(target_arch = "aarch64")]
    const NATIVE: u32 = 0xC000_00B7;
    #[cfg(target_arch = "riscv64")]
    const NATIVE: u32 = 0xC000_00F3;
    // libc does not name this one everywhere.
    const FADVISE: libc::c_long = if cfg!(target_arch = "x86_64") { 221 } else { 223 };
    /// 32-bit programs on x86-64. Elsewhere no call has this convention.
    const I386: u32 = 0x4000_0003;
    &[
        call(NATIVE, libc::SYS_sync, None, Sync),
        call(NATIVE, libc::SYS_syncfs, None, SyncFilesystem),
        call(NATIVE, libc::SYS_readahead, None, PrefetchFile),
        call(NATIVE, FADVISE, Some(3), PrefetchFile),
        call(NATIVE, libc::SYS_madvise, Some(2), PrefetchMemory),
        call(I386, 36, None, Sync),
        call(I386, 344, None, SyncFilesystem),
        call(I386, 225, None, PrefetchFile),    // readahead
        call(I386, 250, Some(4), PrefetchFile), // fadvise64
        call(I386, 272, Some(5), PrefetchFile), // fadvise64_64
        call(I386, 219, Some(2), PrefetchMemory),
    ]
};

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")))]
pub const CAUGHT: &[Caught] = &[];

/// The purpose of a call that the filter has caught.
pub fn purpose_of(call: &libc::seccomp_data) -> Option<Purpose> {
    let is_it = |caught: &&Caught| (caught.arch, caught.number) == (call.arch, call.nr.into());
    CAUGHT.iter().find(is_it).map(|caught| caught.purpose)
}
