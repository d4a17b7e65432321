//! What the protocol needs of a block device. NBD calls a device that it serves an export.

use std::io;

/// A block device to serve. Each method is one request, already checked to lie within the disk and not to
/// be empty. A `durable` change must survive a power cut by the time it returns.
pub trait Export: Sync {
    /// The size in bytes.
    fn size(&self) -> u64;
    /// Fills `data` from `offset`.
    fn read(&self, offset: u64, data: &mut [u8]) -> io::Result<()>;
    /// Stores `data` at `offset`.
    fn write(&self, offset: u64, data: &[u8], durable: bool) -> io::Result<()>;
    /// Stores `len` zeros at `offset`.
    fn write_zeroes(&self, offset: u64, len: u64, durable: bool) -> io::Result<()>;
    /// Says that a range's data is no longer wanted.
    fn trim(&self, offset: u64, len: u64, durable: bool) -> io::Result<()>;
    /// Makes every finished write durable, whichever client made it.
    fn flush(&self) -> io::Result<()>;
}
