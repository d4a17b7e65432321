//! A block device served over NBD, the protocol by which QEMU reaches a disk in another process.
//!
//! A connection has two phases, `handshake` and `transmission`; `server` accepts connections on a
//! Unix socket. None of them knows more of the device than [`Disk`], which `flash` implements.

mod flash;
mod handshake;
mod server;
#[cfg(test)]
mod tests;
mod transmission;
mod wire;

use std::io::{self, BufReader, BufWriter};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

pub use flash::Flash;
pub use server::Server;

/// The most that one read or write may carry, which is also the most that clients assume.
const MAX_PAYLOAD: u32 = 32 << 20;

/// What is served. Each method is one request, already checked to lie within the disk and not to
/// be empty. A `durable` change must survive a power cut by the time it returns.
pub trait Disk: Sync {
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

/// Serves one connection until it ends, and says whether the client got as far as opening the disk.
/// A client that vanishes or breaks the protocol ends its own connection and nothing else.
pub fn serve(stream: &UnixStream, disk: &impl Disk) -> bool {
    // Large enough for a deep queue of small requests to cost one system call each way.
    const BUFFER: usize = 256 << 10;
    let mut input = BufReader::with_capacity(BUFFER, stream);
    let mut output = BufWriter::with_capacity(BUFFER, stream);
    let mut opened = false;
    let ending = handshake::negotiate(&mut input, &mut output, disk.size()).and_then(|open| {
        opened = open;
        if open { transmission::answer_requests(&mut input, &mut output, disk) } else { Ok(()) }
    });
    if let Err(error) = ending {
        tracing::info!(%error, "an NBD connection ended");
    }
    // The replies to good requests still go out when a bad one follows them.
    drop(output);
    let _ = stream.shutdown(Shutdown::Both);
    opened
}
