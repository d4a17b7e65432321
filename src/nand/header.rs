//! The bytes of an image around its pages: the header, and each block's record.
//!
//! docs/image-format.md is the specification.

use std::fs::File;
use std::ops::{Not, Range};
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};

use super::controller::RECORD_BYTES;
use super::store::{BlockState, Health};
use super::{Block, ChipSpec, Error, Faults, Geometry, Page};

pub(super) const MAGIC: &[u8; 8] = b"NANDBEDI";
/// Stands in place of [`MAGIC`] while an image is being made.
const UNFINISHED: &[u8; 8] = b"NANDBED-";
const LATEST_VERSION: u32 = 2;
const HEADER_BYTES: usize = 8192;
/// The magic, then the version, length and CRC of the JSON.
const PREFIX_BYTES: usize = 20;
const HEALTHS: [Health; 3] = [Health::Good, Health::HalfErased, Health::Bad];

/// What an image says of itself. It never changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ImageHeader {
    /// The format's version: the oldest that can hold the image.
    #[serde(skip)]
    pub version: u32,
    /// Whether the chip is raw, so that each page is followed by its record.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub raw: bool,
    pub chip: ChipSpec,
    pub faults: Faults,
    /// The settings of the flash software, which the chip does not interpret.
    pub device: serde_json::Value,
}

impl ImageHeader {
    /// The header of an image that is not yet finished.
    pub(super) fn encode(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).expect("the header's keys are strings");
        let words = [self.version, json.len() as u32, crc32fast::hash(&json)].map(u32::to_le_bytes);
        [UNFINISHED, words.as_flattened(), &json].concat()
    }

    /// Reads the header of `file`, and checks the file's length against it.
    pub(super) fn read(file: &File, name: &str) -> Result<ImageHeader, Error> {
        let unreadable = |cause| Error::Open { file: name.into(), cause };
        let damaged = |what: String| Error::Damaged { file: name.into(), what };
        let newer = |what: String| Error::Newer { file: name.into(), what };
        let metadata = file.metadata().map_err(unreadable)?;
        let mut bytes = vec![0; HEADER_BYTES];
        if metadata.is_file() {
            let present = metadata.len().min(HEADER_BYTES as u64) as usize;
            file.read_exact_at(&mut bytes[..present], 0).map_err(unreadable)?;
        }
        if bytes.starts_with(UNFINISHED) {
            return Err(Error::Unfinished(name.into()));
        }
        if !bytes.starts_with(MAGIC) {
            return Err(Error::NotAnImage(name.into()));
        }
        let words = bytes[MAGIC.len()..].as_chunks().0;
        let [version, length, crc] = [0, 1, 2].map(|index| u32::from_le_bytes(words[index]));
        if version > LATEST_VERSION {
            return Err(newer(format!("its format is version {version}")));
        }
        let json = bytes[PREFIX_BYTES..].get(..length as usize);
        let json = json
            .filter(|json| version > 0 && crc32fast::hash(json) == crc)
            .ok_or_else(|| damaged("its header fails its checksum".into()))?;
        // The checksum is right, so whatever is not understood was written on purpose.
        let header: ImageHeader = serde_json::from_slice(json)
            .and_then(serde_json::from_value)
            .map_err(|error| newer(error.to_string()))?;
        let header = ImageHeader { version, ..header };
        let valid = header.chip.validate().and_then(|()| header.faults.validate(&header.chip));
        valid.map_err(|error| damaged(error.to_string()))?;
        let (actual, expected) = (metadata.len(), ImageLayout::of(&header).length() as u64);
        if actual != expected {
            return Err(damaged(format!("it is {actual} bytes long instead of {expected}")));
        }
        Ok(header)
    }
}

/// Where everything lies in an image.
#[derive(Clone, Copy, Debug)]
pub(super) struct ImageLayout {
    pub geometry: Geometry,
    /// A raw page, with its record if it has one.
    pub stored_size: usize,
    /// Where the unmount note starts: a word with its length and CRC, then its bytes.
    pub unmount_note: usize,
    /// Where the raw pages start.
    pub pages: usize,
}

impl ImageLayout {
    pub fn of(header: &ImageHeader) -> ImageLayout {
        let geometry = header.chip.geometry();
        let stored_size = geometry.raw_size + if header.raw { RECORD_BYTES } else { 0 };
        let unmount_note = HEADER_BYTES + 8 * geometry.blocks as usize;
        let room = 64 + (geometry.pages() + geometry.blocks as usize) / 8;
        let pages = (unmount_note + room).next_multiple_of(4096);
        ImageLayout { geometry, stored_size, unmount_note, pages }
    }

    pub fn length(&self) -> usize {
        self.pages + self.geometry.pages() * self.stored_size
    }

    pub fn record(&self, block: Block) -> usize {
        HEADER_BYTES + 8 * block.index()
    }

    /// The bytes of the pages of `block` at these offsets.
    pub fn span(&self, block: Block, offsets: Range<u32>) -> Range<usize> {
        let start = |offset| self.page(self.geometry.page(block, offset)).start;
        start(offsets.start)..start(offsets.end)
    }

    pub fn page(&self, page: Page) -> Range<usize> {
        let start = self.pages + page.index() * self.stored_size;
        start..start + self.stored_size
    }
}

impl BlockState {
    /// The state in one word, so that a killed process cannot leave half of it written.
    pub(super) fn to_record(self, block: Block) -> u64 {
        let fields =
            u64::from(self.erases) | u64::from(self.next) << 32 | (self.health as u64) << 46;
        let crc = crc32fast::hash([fields, block.0.into()].map(u64::to_le_bytes).as_flattened());
        fields | u64::from(crc) << 48
    }

    /// The state in a record, which [`to_record`](BlockState::to_record) can then check.
    pub(super) fn from_record(record: u64) -> BlockState {
        BlockState {
            erases: record as u32,
            next: (record >> 32) as u16 & 0x3FFF,
            health: HEALTHS.get((record >> 46) as usize & 3).copied().unwrap_or(Health::Bad),
        }
    }
}
