//! Finding out, through `/proc`, which filesystem a caught call is about.

use std::io;
use std::ops::Range;

use rustix::fs::{AtFlags, CWD, FileType, StatxFlags, makedev, statx};

/// What a descriptor leads to.
pub struct Target {
    pub device: u64,
    pub is_regular_file: bool,
}

/// The target of `descriptor` in `thread`.
pub fn target_of(thread: u32, descriptor: i32) -> io::Result<Target> {
    // The flag keeps a slow or dead filesystem from being asked.
    let link = format!("/proc/{thread}/fd/{descriptor}");
    let file = statx(CWD, link, AtFlags::STATX_DONT_SYNC, StatxFlags::TYPE)?;
    Ok(Target {
        device: makedev(file.stx_dev_major, file.stx_dev_minor),
        is_regular_file: FileType::from_raw_mode(file.stx_mode.into()).is_file(),
    })
}

/// The devices of the files that `thread` has mapped at any of `addresses`.
pub fn devices_mapped(thread: u32, addresses: Range<u64>) -> io::Result<Vec<u64>> {
    let maps = std::fs::read(format!("/proc/{thread}/maps"))?;
    let overlapping = |(range, device): (Range<u64>, u64)| {
        (range.start < addresses.end && addresses.start < range.end).then_some(device)
    };
    Ok(String::from_utf8_lossy(&maps).lines().filter_map(mapping).filter_map(overlapping).collect())
}

/// The addresses and the device in a line such as `7f00-7f80 r--p 00000000 00:2a 12 /path`.
fn mapping(line: &str) -> Option<(Range<u64>, u64)> {
    let pair = |field: &str, separator| {
        let (first, second) = field.split_once(separator)?;
        u64::from_str_radix(first, 16).ok().zip(u64::from_str_radix(second, 16).ok())
    };
    let mut fields = line.split(' ');
    let ((start, end), (major, minor)) = (pair(fields.next()?, '-')?, pair(fields.nth(2)?, ':')?);
    Some((start..end, makedev(major as u32, minor as u32)))
}
