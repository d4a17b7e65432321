//! Commands to a raw chip: metering them, and their form in a recording.
//!
//! A recording holds them as reads, writes and discards of the chip's data bytes. A raw chip has no
//! files, so a request's file number says the rest (docs/trace-format.md).

use nandbed_capture::{FileId, Op, Place, Request};

use super::Testbed;
use crate::buffer::Payload;
use crate::error::{Error, Result};
use crate::nand::{Area, Block, Command, Geometry, NoData, Page, Status, Store};

/// By file number.
const AREAS: [Area; 3] = [Area::Page, Area::PageWithoutEcc, Area::Spare];
/// The file number of a discard that marks its block bad, where one that erases it has 0.
const MARK_BAD: u32 = 3;
/// Added to the file number of a command that failed.
const FAILED: u32 = 4;

impl<S: Store> Testbed<S> {
    /// Serves a command at `time_ns`. `raw` is the raw page that it reads or programs, if any.
    pub fn operate(&mut self, command: Command, time_ns: u64, raw: &mut [u8]) -> Result<Status> {
        let request = self.request_for(command, time_ns, false);
        let is_write = request.op == Op::Write;
        let bytes = self.buffer.bytes(&request.place);
        self.begin_call(&request, bytes);
        let status = self.buffer.device.operate(command, raw).map_err(Error::from);
        let status = status.inspect_err(|error| self.note_refusal(error))?;
        if request.op != Op::Discard {
            // The timeline steps by references, so each page counts as one, which misses.
            let counts = &mut self.buffer.counts;
            counts.references[usize::from(is_write)] += 1;
            counts.misses += 1;
            let file = counts.files.of(FileId::METADATA);
            *(if is_write { &mut file.write_bytes } else { &mut file.read_bytes }) += bytes;
            file.host_programs += u64::from(is_write);
            self.meter.requests += 1;
        }
        Ok(status)
    }

    /// A command as a recording holds it.
    pub fn request_for(&self, command: Command, time_ns: u64, has_failed: bool) -> Request {
        let chip = &self.config.device.chip;
        let at = |index: u32, size: u64| Place::bytes(u64::from(index) * size, size);
        let number = |area| AREAS.iter().position(|&known| known == area).unwrap_or(0) as u32;
        let (op, place, file) = match command {
            Command::Read(page, area) => {
                (Op::Read, at(page.0, chip.page_size.into()), number(area))
            }
            Command::Program(page, area) => {
                (Op::Write, at(page.0, chip.page_size.into()), number(area))
            }
            Command::Erase(block) => (Op::Discard, at(block.0, chip.block_bytes()), 0),
            Command::MarkBad(block) => (Op::Discard, at(block.0, chip.block_bytes()), MARK_BAD),
        };
        let file = FileId(file + if has_failed { FAILED } else { 0 });
        Request { time_ns, file, ..Request::new(op, place) }
    }
}

impl Testbed<NoData> {
    /// Serves one request of a raw chip's recording.
    ///
    /// The recording cannot steer round a block that fails only now, as its software might have.
    /// So the chip is then worn out, and refuses programs and erases.
    pub(super) fn replay_raw(&mut self, request: &Request, geometry: &Geometry) -> Result<()> {
        if matches!(request.op, Op::Reset | Op::End) {
            return self.apply(request, &mut Payload::None);
        }
        let command = command_in(request, geometry).ok_or_else(|| {
            Error::bad_input("the recording holds a request that is no command to its raw chip")
        })?;
        let status = self.operate(command, request.time_ns, &mut [])?;
        if status == Status::Failed && request.op != Op::Read && request.file.0 < FAILED {
            let error = self.buffer.device.give_up().into();
            self.note_refusal(&error);
        }
        Ok(())
    }
}

fn command_in(request: &Request, geometry: &Geometry) -> Option<Command> {
    let Place::Bytes(range) = request.place else { return None };
    let page = u32::try_from(range.offset / geometry.page_size as u64).ok().map(Page)?;
    let block = Some(geometry.block_of(page)).filter(|&block| block < Block(geometry.blocks))?;
    Some(match (request.op, request.file.0 % FAILED) {
        (Op::Read, area) => Command::Read(page, *AREAS.get(area as usize)?),
        (Op::Write, area) => Command::Program(page, *AREAS.get(area as usize)?),
        (Op::Discard, 0) => Command::Erase(block),
        (Op::Discard, MARK_BAD) => Command::MarkBad(block),
        _ => return None,
    })
}
