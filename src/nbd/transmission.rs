//! Requests and their replies, one at a time and in the order sent.

use std::io::{self, BufReader, Read, Write};

use super::export::Export;
use super::wire::{self, MAX_PAYLOAD, Refusal, command, field, flag, violation};

const HEADER_BYTES: usize = 28;

struct Request {
    flags: u16,
    command: u16,
    /// The client's name for the request, which the reply repeats.
    cookie: [u8; 8],
    offset: u64,
    len: u32,
}

impl Request {
    fn read(input: &mut impl Read) -> io::Result<Request> {
        if u32::from_be_bytes(field(input)?) != wire::REQUEST_MAGIC {
            return Err(violation("something that is not a request"));
        }
        Ok(Request {
            flags: u16::from_be_bytes(field(input)?),
            command: u16::from_be_bytes(field(input)?),
            cookie: field(input)?,
            offset: u64::from_be_bytes(field(input)?),
            len: u32::from_be_bytes(field(input)?),
        })
    }

    /// Refuses a request that must not reach an export of `size` bytes.
    fn check(&self, size: u64) -> Result<(), Refusal> {
        let (allowed_flags, past_the_end) = match self.command {
            command::READ if self.len > MAX_PAYLOAD => return Err(Refusal::Invalid),
            command::FLUSH if (self.offset, self.len) != (0, 0) => return Err(Refusal::Invalid),
            command::READ | command::TRIM | command::FLUSH => (flag::FUA, Refusal::Invalid),
            command::WRITE => (flag::FUA, Refusal::NoSpace),
            command::WRITE_ZEROES => (flag::FUA | flag::NO_HOLE, Refusal::NoSpace),
            _ => return Err(Refusal::Invalid),
        };
        if self.flags & !allowed_flags != 0 {
            return Err(Refusal::Invalid);
        }
        let end = self.offset.checked_add(self.len.into());
        if end.is_some_and(|end| end <= size) { Ok(()) } else { Err(past_the_end) }
    }

    /// Carries the request out, and returns the data of its reply. `payload` holds a write's data.
    fn perform<'a>(
        &self,
        export: &impl Export,
        payload: &'a mut Payload,
    ) -> Result<&'a [u8], Refusal> {
        self.check(export.size())?;
        let durable = self.flags & flag::FUA != 0;
        match self.command {
            command::FLUSH => export.flush()?,
            _ if self.len == 0 => {}
            command::READ => {
                let data = payload.first(self.len);
                export.read(self.offset, data)?;
                return Ok(data);
            }
            command::WRITE => export.write(self.offset, payload.first(self.len), durable)?,
            command::TRIM => export.trim(self.offset, self.len.into(), durable)?,
            command::WRITE_ZEROES => export.write_zeroes(self.offset, self.len.into(), durable)?,
            _ => return Err(Refusal::Invalid),
        }
        Ok(&[])
    }
}

/// Room for one request's data, which grows to the largest seen.
#[derive(Default)]
struct Payload(Vec<u8>);

impl Payload {
    fn first(&mut self, len: u32) -> &mut [u8] {
        let len = len as usize;
        self.0.resize(len.max(self.0.len()), 0);
        &mut self.0[..len]
    }
}

/// What a client has asked of the export.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub read_bytes: u64,
    /// Whether it wrote, zeroed or trimmed anything.
    pub has_changed: bool,
}

impl Usage {
    fn add(&mut self, request: &Request) {
        match request.command {
            command::READ => self.read_bytes += u64::from(request.len),
            command::WRITE | command::WRITE_ZEROES | command::TRIM => self.has_changed = true,
            _ => {}
        }
    }
}

/// Answers requests until the client disconnects. A write is applied only once all of it is here.
pub fn answer_requests(
    input: &mut BufReader<impl Read>,
    output: &mut impl Write,
    export: &impl Export,
    usage: &mut Usage,
) -> io::Result<()> {
    let mut payload = Payload::default();
    loop {
        flush_before_waiting(input, output, HEADER_BYTES)?;
        let request = Request::read(input)?;
        match request.command {
            command::DISCONNECT => return output.flush(),
            command::WRITE if request.len > MAX_PAYLOAD => {
                return Err(violation("an oversized write"));
            }
            command::WRITE => {
                flush_before_waiting(input, output, request.len as usize)?;
                input.read_exact(payload.first(request.len))?;
            }
            _ => {}
        }
        usage.add(&request);
        let (error, data) = match request.perform(export, &mut payload) {
            Ok(data) => (0, data),
            Err(refusal) => (refusal as u32, &[][..]),
        };
        output.write_all(&wire::REPLY_MAGIC.to_be_bytes())?;
        output.write_all(&error.to_be_bytes())?;
        output.write_all(&request.cookie)?;
        output.write_all(data)?;
    }
}

/// Sends the buffered replies if reading `needed` bytes could block: the client may be awaiting them.
fn flush_before_waiting(
    input: &BufReader<impl Read>,
    output: &mut impl Write,
    needed: usize,
) -> io::Result<()> {
    if input.buffer().len() < needed { output.flush() } else { Ok(()) }
}
