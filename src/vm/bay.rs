//! A disk whose device can be taken out, and another put in, while the guest runs.

use std::io;
use std::sync::Mutex;

use crate::live::lock;
use crate::nbd::{Export, LiveExport};

/// Holds one device at a time, all of the same size. While it is empty, every request fails.
#[derive(Default)]
pub struct Bay(Mutex<Option<LiveExport>>);

impl Bay {
    /// Puts `device` in for as long as `work` takes.
    pub fn holding<T>(&self, device: LiveExport, work: impl FnOnce() -> T) -> (LiveExport, T) {
        *lock(&self.0) = Some(device);
        let outcome = work();
        (lock(&self.0).take().expect("only this takes the device out"), outcome)
    }

    fn with<T>(&self, request: impl FnOnce(&LiveExport) -> io::Result<T>) -> io::Result<T> {
        lock(&self.0).as_ref().map_or(Err(io::Error::from_raw_os_error(libc::EIO)), request)
    }
}

impl Export for Bay {
    fn size(&self) -> u64 {
        self.with(|device| Ok(device.size())).unwrap_or(0)
    }

    fn read(&self, offset: u64, data: &mut [u8]) -> io::Result<()> {
        self.with(|device| device.read(offset, data))
    }

    fn write(&self, offset: u64, data: &[u8], durable: bool) -> io::Result<()> {
        self.with(|device| device.write(offset, data, durable))
    }

    fn write_zeroes(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        self.with(|device| device.write_zeroes(offset, len, durable))
    }

    fn trim(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        self.with(|device| device.trim(offset, len, durable))
    }

    fn flush(&self) -> io::Result<()> {
        self.with(Export::flush)
    }
}
