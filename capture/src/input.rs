//! The bytes of a trace: a file or pipe, unpacked if it is compressed, read through a window.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Error;
use crate::error::printable;
use crate::spool::Spool;

/// How much is read at a time, and looked at to tell the format. It fits in a core's own cache.
const WINDOW_BYTES: usize = 128 << 10;

/// A download is sometimes compressed twice. The limit stops a file that unpacks to itself.
const MAX_COMPRESSION_LAYERS: usize = 3;

type Stream = Box<dyn Read + Send>;

pub(crate) struct Input {
    name: String,
    stream: Stream,
    window: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
    /// An error of the stream, held back until the bytes that came before it are consumed.
    failure: Option<io::Error>,
    /// The path and length of a regular file.
    file: Option<(PathBuf, u64)>,
    file_bytes_read: Arc<AtomicU64>,
}

impl Input {
    /// Opens `path`, or standard input for `-`, and makes its first bytes available.
    pub fn open(path: &Path) -> Result<Input, Error> {
        if path == Path::new("-") {
            return Input::unpacked("standard input".to_owned(), Box::new(io::stdin()));
        }
        let name = printable(path.as_os_str().as_encoded_bytes());
        let refusal = |cause| Error::Open { file: name.clone(), cause };
        let file = File::open(path).map_err(refusal)?;
        let metadata = file.metadata().map_err(refusal)?;
        if metadata.is_dir() {
            return Err(refusal(ErrorKind::IsADirectory.into()));
        }
        let mut input = Input::unpacked(name, Box::new(file))?;
        input.file = metadata.is_file().then(|| (path.to_owned(), metadata.len()));
        Ok(input)
    }

    /// Reads `stream` as it is. Messages call it `name`.
    pub fn raw(name: String, stream: Stream) -> Input {
        let file_bytes_read = Arc::new(AtomicU64::new(0));
        Input {
            name,
            stream: Box::new(Counted { stream, count: file_bytes_read.clone() }),
            window: vec![0; WINDOW_BYTES],
            start: 0,
            end: 0,
            ended: false,
            failure: None,
            file: None,
            file_bytes_read,
        }
    }

    fn unpacked(name: String, stream: Stream) -> Result<Input, Error> {
        let mut input = Input::raw(name, stream);
        input.read_more()?;
        for _ in 0..MAX_COMPRESSION_LAYERS {
            let Some(unpack) = decompressor(input.available()) else { break };
            input.wrap(unpack)?;
        }
        Ok(input)
    }

    /// From here on gives UTF-8 without a byte-order mark, if the input is UTF-16 or has a mark.
    pub fn decode_text(&mut self) -> Result<(), Error> {
        let encoding = match (Encoding::for_bom(self.available()), self.available()) {
            (Some((encoding, mark_bytes)), _) => {
                self.consume(mark_bytes);
                encoding
            }
            (None, [1..=255, 0, 1..=255, 0, ..]) => UTF_16LE,
            (None, [0, 1..=255, 0, 1..=255, ..]) => UTF_16BE,
            (None, _) => UTF_8,
        };
        if encoding == UTF_8 {
            return Ok(());
        }
        self.wrap(|raw| {
            Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(raw)))
        })
    }

    /// Passes all that is not yet consumed through a decoder.
    fn wrap(&mut self, decoder: impl FnOnce(Stream) -> io::Result<Stream>) -> Result<(), Error> {
        let mut rest = std::mem::replace(&mut self.stream, Box::new(io::empty()));
        if self.ended {
            rest = Box::new(Ended(self.failure.take()));
        }
        let raw = Cursor::new(self.available().to_vec()).chain(rest);
        self.stream = decoder(Box::new(raw)).map_err(|cause| self.explain(cause))?;
        (self.start, self.end, self.ended) = (0, 0, false);
        self.read_more().map(drop)
    }

    /// The bytes that have been read but not consumed.
    #[inline]
    pub fn available(&self) -> &[u8] {
        &self.window[self.start..self.end]
    }

    #[inline]
    pub fn consume(&mut self, bytes: usize) {
        self.start += bytes;
    }

    /// Whether the input ends, without an error, after the available bytes.
    pub fn is_complete(&self) -> bool {
        self.ended && self.failure.is_none()
    }

    /// Adds to the available bytes. `false` at the end of the input.
    pub fn read_more(&mut self) -> Result<bool, Error> {
        if self.refill() {
            return Ok(true);
        }
        self.failure.take().map_or(Ok(false), |cause| Err(self.explain(cause)))
    }

    /// Reads more if fewer than `bytes` are available. Any error waits for a later read.
    pub fn top_up(&mut self, bytes: usize) {
        if self.available().len() < bytes {
            self.refill();
        }
    }

    /// Like `read_more`, but leaves any error in `self.failure`.
    fn refill(&mut self) -> bool {
        self.window.copy_within(self.start..self.end, 0);
        let kept = self.end - self.start;
        (self.start, self.end) = (0, kept);
        if kept == self.window.len() {
            self.window.resize(2 * kept, 0);
        }
        while !self.ended && self.end < self.window.len() {
            match self.stream.read(&mut self.window[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(bytes) => self.end += bytes,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => (self.ended, self.failure) = (true, Some(cause)),
            }
        }
        self.end > kept
    }

    /// Makes at least `bytes` available. `false` if the input ends first.
    pub fn require(&mut self, bytes: usize) -> Result<bool, Error> {
        while self.available().len() < bytes {
            if !self.read_more()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A second reader of this text, none of which may have been consumed yet. A pipe is first
    /// copied to a temporary file.
    pub fn duplicate_text(&mut self) -> Result<Input, Error> {
        if let Some((path, _)) = &self.file {
            let mut duplicate = Input::open(path)?;
            duplicate.decode_text()?;
            return Ok(duplicate);
        }
        let mut spool = Spool::new().map_err(|cause| self.spool_failure(cause))?;
        while !self.available().is_empty() {
            spool.push(self.available()).map_err(|cause| self.spool_failure(cause))?;
            self.start = self.end;
            self.refill();
        }
        let spool = spool.first_block_first();
        let ending = Ended(self.failure.take());
        self.replace(Box::new(spool.clone().chain(ending)));
        Ok(Input::raw(self.name.clone(), Box::new(spool)))
    }

    /// Drops what is left of the input, and reads `stream` in its place.
    pub fn replace(&mut self, stream: Stream) {
        (self.stream, self.start, self.end, self.ended) = (stream, 0, 0, false);
        self.refill();
    }

    pub fn spool_failure(&self, cause: io::Error) -> Error {
        Error::Read { file: format!("{} into a temporary file", self.name), cause }
    }

    pub fn progress(&self) -> Option<f64> {
        let &(_, len) = self.file.as_ref()?;
        Some((self.file_bytes_read.load(Ordering::Relaxed) as f64 / len.max(1) as f64).min(1.0))
    }

    /// `None` unless it is a regular file.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(path, _)| path.as_path())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// An error that reads "FILE `cause`".
    pub fn invalid(&self, cause: impl Into<String>) -> Error {
        Error::Invalid { file: self.name.clone(), cause: cause.into() }
    }

    /// The same, where all that was read so far can be trusted.
    pub fn damaged(&self, cause: impl Into<String>) -> Error {
        Error::Damaged { file: self.name.clone(), cause: cause.into() }
    }

    fn explain(&self, cause: io::Error) -> Error {
        if cause.raw_os_error().is_some() {
            Error::Read { file: self.name.clone(), cause }
        } else if cause.kind() == ErrorKind::UnexpectedEof {
            self.damaged("is cut short in the middle of its compressed data")
        } else {
            self.invalid(format!("has damaged compressed data ({cause})"))
        }
    }
}

/// The decoder for a stream that starts with `head`. Each reads joined streams to their end.
fn decompressor(head: &[u8]) -> Option<fn(Stream) -> io::Result<Stream>> {
    Some(match head {
        [0x1f, 0x8b, 8, 0..32, ..] => |raw| Ok(Box::new(flate2::read::MultiGzDecoder::new(raw))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, 4, 0, 0, 0, ..] => |raw| {
            let mut decoder = zstd::Decoder::new(raw)?;
            // Published traces are often packed with `zstd --long=31`.
            decoder.window_log_max(31)?;
            Ok(Box::new(decoder))
        },
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            |raw| Ok(Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(BufReader::new(raw))))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => {
            |raw| Ok(Box::new(bzip2::read::MultiBzDecoder::new(raw)))
        }
        _ => return None,
    })
}

/// Counts the bytes of the file itself, below any decoder.
struct Counted {
    stream: Stream,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.stream.read(buffer)?;
        self.count.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }
}

/// Stands for a stream that has ended, perhaps in an error.
struct Ended(Option<io::Error>);

impl Read for Ended {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
