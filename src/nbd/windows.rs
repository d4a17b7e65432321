//! A raw chip behind a disk's addresses, so that one server does for a guest and for firmware.
//!
//! An address is `window << 48 | offset`, and the window says what a read or a write means.
//! docs/raw.md is the specification.

use std::io;

use crate::live::Session;
use crate::nand::{Area, Block, ChipSpec, Command, ERASED, Ecc, Geometry, Page, Status};

const OFFSET_BITS: u32 = 48;
/// The size that the disk claims.
pub const SIZE: u64 = 7 << OFFSET_BITS;
/// Requests come in multiples of this, as a guest's block layer needs.
const UNIT: usize = 4096;
const MAGIC: &[u8; 8] = b"NANDBED1";
/// After each page that is read: the bits corrected in its worst sector, then in all as a u16.
const STATUS_BYTES: usize = 3;
const UNCORRECTABLE: u8 = 0xFF;

#[derive(Clone, Copy)]
enum Window {
    /// Reads as zeros, for the firmware of a guest that looks for something to boot.
    Blank,
    Description,
    Pages(Area),
    Erase,
    BadMarks,
}

const WINDOWS: [Window; 7] = [
    Window::Blank,
    Window::Description,
    Window::Pages(Area::Page),
    Window::Pages(Area::PageWithoutEcc),
    Window::Pages(Area::Spare),
    Window::Erase,
    Window::BadMarks,
];

/// The addresses of one chip.
pub struct Windows {
    geometry: Geometry,
    /// The bytes from one page to the next.
    stride: usize,
    bad_mark_column: usize,
    description: Vec<u8>,
}

impl Windows {
    pub fn of(chip: &ChipSpec) -> Windows {
        let (geometry, ecc) = (chip.geometry(), Ecc::of(chip));
        let stride = (geometry.raw_size + STATUS_BYTES).next_multiple_of(UNIT);
        let words = [
            chip.page_size,
            chip.spare_size,
            chip.pages_per_block,
            chip.blocks,
            ecc.bits,
            ecc.step,
            ecc.free_spare.start,
            ecc.free_spare.len() as u32,
            stride as u32,
            chip.paired_pages.into(),
        ];
        let description = [MAGIC, words.map(u32::to_le_bytes).as_flattened()].concat();
        Windows { geometry, stride, bad_mark_column: chip.bad_mark_column(), description }
    }

    /// Whether a read at `address` is of the chip's pages, rather than a question about it.
    pub fn holds_pages(address: u64) -> bool {
        matches!(split(address).0, Window::Pages(_))
    }

    pub fn read(&self, session: &mut Session, address: u64, out: &mut [u8]) -> io::Result<()> {
        let (window, offset) = split(address);
        out.fill(0);
        match window {
            Window::Blank | Window::Erase => {}
            Window::Description => {
                let rest = self.description.iter().skip(offset);
                out.iter_mut().zip(rest).for_each(|(out, &byte)| *out = byte);
            }
            Window::BadMarks => {
                let blocks = offset.min(self.geometry.blocks as usize) as u32..self.geometry.blocks;
                for (out, block) in out.iter_mut().zip(blocks) {
                    *out = session.device().is_bad(Block(block)).into();
                }
            }
            Window::Pages(area) => {
                let pages = indices(offset, out.len(), self.stride, self.geometry.pages())?;
                for (page, slot) in pages.zip(out.chunks_mut(self.stride)) {
                    let (raw, status) = slot.split_at_mut(self.geometry.raw_size);
                    let answer = operate(session, Command::Read(Page(page), area), raw)?;
                    status[..STATUS_BYTES].copy_from_slice(&encode(answer));
                }
            }
        }
        Ok(())
    }

    /// Programs, erases or marks, and stops at the first failure.
    pub fn write(&self, session: &mut Session, address: u64, data: &[u8]) -> io::Result<()> {
        let (window, offset) = split(address);
        let mut change = |command, raw: &mut [u8]| match operate(session, command, raw)? {
            Status::Done(_) => Ok(()),
            Status::Failed => Err(io::Error::from_raw_os_error(libc::EIO)),
        };
        let blocks = || indices(offset, data.len(), UNIT, self.geometry.blocks as usize);
        match window {
            Window::Blank | Window::Description => Err(invalid()),
            Window::Erase => {
                blocks()?.try_for_each(|at| change(Command::Erase(Block(at)), &mut []))
            }
            Window::BadMarks => {
                blocks()?.try_for_each(|at| change(Command::MarkBad(Block(at)), &mut []))
            }
            Window::Pages(area) => {
                let pages = indices(offset, data.len(), self.stride, self.geometry.pages())?;
                pages.map(Page).zip(data.chunks(self.stride)).try_for_each(|(page, slot)| {
                    let mut raw = slot[..self.geometry.raw_size].to_vec();
                    if self.is_bad_mark(page, area, &raw) {
                        return change(Command::MarkBad(self.geometry.block_of(page)), &mut []);
                    }
                    change(Command::Program(page, area), &mut raw)
                })
            }
        }
    }

    /// Whether a program writes a bad-block mark and nothing else, as drivers do over any data.
    fn is_bad_mark(&self, page: Page, area: Area, raw: &[u8]) -> bool {
        let (mark, spare) = (self.bad_mark_column, self.geometry.page_size..raw.len());
        // Some drivers clear two bytes, as on a bus of 16 bits.
        let mut others = spare.filter(|&at| at != mark && at != mark + 1);
        area == Area::Spare
            && self.geometry.offset_of(page) < ChipSpec::BAD_MARK_PAGES
            && raw[mark] == 0
            && others.all(|at| raw[at] == ERASED)
    }
}

/// The window and the offset of an address below [`SIZE`].
fn split(address: u64) -> (Window, usize) {
    (WINDOWS[(address >> OFFSET_BITS) as usize], (address % (1 << OFFSET_BITS)) as usize)
}

/// The pages or blocks that a request covers, where each of `count` takes `stride` bytes.
fn indices(
    offset: usize,
    length: usize,
    stride: usize,
    count: usize,
) -> io::Result<std::ops::Range<u32>> {
    let (first, end) = (offset / stride, (offset + length) / stride);
    let fits = offset.is_multiple_of(stride) && length.is_multiple_of(stride) && end <= count;
    if fits { Ok(first as u32..end as u32) } else { Err(invalid()) }
}

/// A halted chip answers EPERM, as NBD spells EROFS, so that a client can tell it from a failure.
fn operate(session: &mut Session, command: Command, raw: &mut [u8]) -> io::Result<Status> {
    session.operate(command, raw).ok_or_else(|| io::Error::from_raw_os_error(libc::EROFS))
}

fn encode(status: Status) -> [u8; STATUS_BYTES] {
    let Status::Done(correction) = status else { return [UNCORRECTABLE, 0, 0] };
    let [low, high] = (correction.total as u16).to_le_bytes();
    [correction.worst_sector as u8, low, high]
}

pub fn invalid() -> io::Error {
    io::Error::from_raw_os_error(libc::EINVAL)
}
