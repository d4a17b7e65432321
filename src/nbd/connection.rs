//! One client's connection, from the greeting until either side hangs up.
//!
//! A client that vanishes or breaks the protocol ends its own connection and nothing else.

use std::io::{self, BufReader, BufWriter, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

use super::export::Export;
use super::handshake;
use super::transmission::{self, Usage};

/// Large enough for a deep queue of small requests to cost one system call each way.
const BUFFER_BYTES: usize = 256 << 10;

/// Serves `export` to the client on `stream` until it leaves.
pub fn serve(stream: &UnixStream, export: &impl Export) {
    if let Some(connection) = Connection::open(stream, export) {
        connection.answer_requests();
    }
}

/// A client that has opened the export. Dropping it hangs up.
pub struct Connection<'a, E> {
    input: BufReader<&'a UnixStream>,
    output: BufWriter<&'a UnixStream>,
    export: &'a E,
}

impl<'a, E: Export> Connection<'a, E> {
    /// Negotiates with the client. `None` if it leaves without opening the export.
    pub fn open(stream: &'a UnixStream, export: &'a E) -> Option<Self> {
        let mut connection = Connection {
            input: BufReader::with_capacity(BUFFER_BYTES, stream),
            output: BufWriter::with_capacity(BUFFER_BYTES, stream),
            export,
        };
        let Connection { input, output, .. } = &mut connection;
        let opened = handshake::negotiate(input, output, export.size());
        opened.inspect_err(log_ending).unwrap_or(false).then_some(connection)
    }

    /// Serves the client until it leaves.
    pub fn answer_requests(mut self) -> Usage {
        let mut usage = Usage::default();
        transmission::answer_requests(&mut self.input, &mut self.output, self.export, &mut usage)
            .unwrap_or_else(|error| log_ending(&error));
        usage
    }
}

impl<E> Drop for Connection<'_, E> {
    fn drop(&mut self) {
        // The replies to good requests still go out when a bad one follows them.
        let _ = self.output.flush();
        let _ = self.output.get_ref().shutdown(Shutdown::Both);
    }
}

fn log_ending(error: &io::Error) {
    tracing::info!(%error, "an NBD connection ended");
}
