//! The spare area: a page's tag, a CRC over data and tag, and an ECC for each sector.
//!
//! They lie in that order from the start of the spare area, stepping over the bad-block mark. The
//! last sector's code also covers the tag and the CRC, which in turn catches a miscorrection.

use super::ecc::{self, CODE_BYTES, SECTOR};
use crate::nand::{ChipSpec, ERASED, MAX_PAGES};

const TAG_BYTES: usize = 9;
const FIELD_BYTES: usize = TAG_BYTES + 4;
const NUMBER_BITS: u32 = 30;
const _: () = assert!(MAX_PAGES <= 1 << NUMBER_BITS, "a tag can number every page");

/// A tag's sequence number has 40 bits, but that of a collected page gives the top ones to its stream.
const SHORT_SEQUENCE_BITS: u32 = 37;
pub const MOST_STREAMS: u8 = 1 << (40 - SHORT_SEQUENCE_BITS);

/// What a page is to its FTL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageKind {
    Data,
    Log,
    Map,
    /// Data that collection has copied into this stream, which is not 0.
    Collected(u8),
}

/// What an FTL needs to know of a page to rebuild its map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    pub kind: PageKind,
    /// The logical page.
    pub number: u32,
    /// Of two pages with one number, the higher is the newer. 40 bits are kept.
    pub sequence: u64,
}

impl Tag {
    /// The code of its kind, and the field that holds its sequence number.
    fn encode(self) -> (u32, u64) {
        match self.kind {
            PageKind::Collected(stream) if self.sequence >> SHORT_SEQUENCE_BITS == 0 => {
                (3, u64::from(stream) << SHORT_SEQUENCE_BITS | self.sequence)
            }
            // Losing the stream costs only some copies after the next mount.
            PageKind::Data | PageKind::Collected(_) => (0, self.sequence),
            PageKind::Log => (1, self.sequence),
            PageKind::Map => (2, self.sequence),
        }
    }

    fn decode(code: u32, number: u32, field: u64) -> Tag {
        let (kind, sequence) = match code {
            0 => (PageKind::Data, field),
            1 => (PageKind::Log, field),
            2 => (PageKind::Map, field),
            _ => {
                let stream = (field >> SHORT_SEQUENCE_BITS) as u8;
                (PageKind::Collected(stream), field % (1 << SHORT_SEQUENCE_BITS))
            }
        };
        Tag { kind, number, sequence }
    }
}

/// The smallest spare area that serves pages of this size.
pub fn spare_bytes_needed(page_size: u32) -> u32 {
    (1 + FIELD_BYTES + page_size as usize / SECTOR * CODE_BYTES) as u32
}

/// Turns data and tags into raw pages (data, then spare area) and back.
#[derive(Clone, Copy, Debug)]
pub struct Codec {
    page_size: usize,
    /// The byte of the spare area that is left for the bad-block mark.
    mark: usize,
}

impl Codec {
    pub fn of(spec: &ChipSpec) -> Codec {
        Codec { page_size: spec.page_size as usize, mark: spec.bad_mark_byte as usize }
    }

    /// Fills in the spare area of `raw`, whose data is already there.
    pub fn seal(&self, raw: &mut [u8], tag: Tag) {
        let (data, spare) = raw.split_at_mut(self.page_size);
        let mut fields = [0; FIELD_BYTES];
        let (code, sequence) = tag.encode();
        fields[..4].copy_from_slice(&(code << NUMBER_BITS | tag.number).to_le_bytes());
        fields[4..TAG_BYTES].copy_from_slice(&sequence.to_le_bytes()[..5]);
        let crc = crc(data, &fields);
        fields[TAG_BYTES..].copy_from_slice(&crc);
        spare.fill(ERASED);
        self.put(spare, 0, &fields);
        for (index, sector) in data.as_chunks().0.iter().enumerate() {
            let code = ecc::encode(sector, &fields[..self.fields_under(index)]);
            self.put(spare, FIELD_BYTES + index * CODE_BYTES, &code.to_le_bytes());
        }
    }

    /// The tag of a page that needs no correction.
    pub fn verify(&self, raw: &[u8]) -> Option<Tag> {
        let (data, spare) = raw.split_at(self.page_size);
        checked_tag(data, &self.get(spare, 0))
    }

    /// Corrects the data in `raw` and gives its tag, unless it is beyond repair.
    pub fn repair(&self, raw: &mut [u8]) -> Option<Tag> {
        let (data, spare) = raw.split_at_mut(self.page_size);
        let mut fields = self.get(spare, 0);
        for (index, sector) in data.as_chunks_mut().0.iter_mut().enumerate() {
            let code = u16::from_le_bytes(self.get(spare, FIELD_BYTES + index * CODE_BYTES));
            ecc::correct(sector, &mut fields[..self.fields_under(index)], code).then_some(())?;
        }
        checked_tag(data, &fields)
    }

    /// The sector whose code guards this byte of a raw page. `None` for a byte that is not used.
    pub fn sector_of(&self, byte: usize) -> Option<usize> {
        let Some(in_spare) = byte.checked_sub(self.page_size) else { return Some(byte / SECTOR) };
        let sectors = self.page_size / SECTOR;
        let packed = in_spare - usize::from(in_spare > self.mark);
        let sector = packed.checked_sub(FIELD_BYTES).map_or(sectors - 1, |at| at / CODE_BYTES);
        (in_spare != self.mark && sector < sectors).then_some(sector)
    }

    /// How many bytes of the tag and CRC this sector's code covers.
    fn fields_under(&self, sector: usize) -> usize {
        if (sector + 1) * SECTOR == self.page_size { FIELD_BYTES } else { 0 }
    }

    /// Where byte `packed` of the fields lies, given that they step over the mark.
    fn place(&self, packed: usize) -> usize {
        packed + usize::from(packed >= self.mark)
    }

    fn put(&self, spare: &mut [u8], at: usize, bytes: &[u8]) {
        bytes.iter().zip(at..).for_each(|(&byte, packed)| spare[self.place(packed)] = byte);
    }

    fn get<const N: usize>(&self, spare: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|index| spare[self.place(at + index)])
    }
}

fn crc(data: &[u8], fields: &[u8; FIELD_BYTES]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(data);
    hasher.update(&fields[..TAG_BYTES]);
    hasher.finalize().to_le_bytes()
}

fn checked_tag(data: &[u8], fields: &[u8; FIELD_BYTES]) -> Option<Tag> {
    let word = u32::from_le_bytes(*fields.first_chunk()?);
    let mut sequence = [0; 8];
    sequence[..5].copy_from_slice(&fields[4..TAG_BYTES]);
    let tag =
        Tag::decode(word >> NUMBER_BITS, word % (1 << NUMBER_BITS), u64::from_le_bytes(sequence));
    (crc(data, fields) == fields[TAG_BYTES..]).then_some(tag)
}
