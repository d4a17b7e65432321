//! A file of flash contents, and whether its pages have their spare areas.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use crate::error::{Error, Result};
use crate::nand::{ChipSpec, ERASED};
use crate::units;

/// The start of every erase block of UBI: its magic and its version.
const UBI_MAGIC: &[u8] = b"UBI#\x01";
/// Where that header says at which byte of the block the second one is.
const UBI_VOLUME_HEADER_FIELD: usize = 16;
/// How much of a dump is searched for UBI's second block.
const HEAD_BYTES: u64 = 64 << 20;
/// Pages, and spare areas too, are multiples of this in all but the oddest chips.
const ALIGNMENT: usize = 16;

/// Files that are often taken for a dump, by their first bytes.
const LOOK_ALIKES: [(&[u8], &str); 5] = [
    (b"\x31\x18\x10\x06", "a UBIFS volume, which must first go into a UBI image: use ubinize"),
    (b"NANDBEDI", "a nandbed image already: `image export` makes a dump of one"),
    (b"\x1f\x8b\x08", "compressed with gzip: unpack it first"),
    (b"\xfd7zXZ\0", "compressed with xz: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"),
];

/// Whether each page of a dump is followed by its spare area.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Spare {
    /// As from `nanddump --oob` or `image export`
    Yes,
    /// As from ubinize, mkfs.jffs2 or plain nanddump
    No,
}

/// A dump that is read a block at a time.
pub struct Dump {
    pub name: String,
    pub spare: Spare,
    pub blocks: u64,
    pub warning: Option<String>,
    file: BufReader<File>,
    /// The bytes of each page in the file.
    page_bytes: usize,
}

impl Dump {
    /// Opens a dump of `chip`. Unless `spare` is given, the file must show which kind it is.
    pub fn open(path: &Path, chip: &ChipSpec, spare: Option<Spare>) -> Result<Dump> {
        let name = path.display().to_string();
        let refuse = |cause: &str| Error::bad_input(format!("{name} {cause}"));
        let unreadable = |cause: io::Error| refuse(&format!("cannot be read: {cause}"));
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() || metadata.len() == 0 {
            return Err(refuse(if metadata.is_file() {
                "is empty"
            } else {
                "is not a plain file"
            }));
        }
        let (mut file, mut head) = (File::open(path).map_err(unreadable)?, Vec::new());
        (&file).take(HEAD_BYTES).read_to_end(&mut head).and(file.rewind()).map_err(unreadable)?;

        let shown = match head.starts_with(UBI_MAGIC) {
            true => by_ubi_headers(&head, chip).map_err(|cause| refuse(&cause))?,
            false => None,
        };
        let look_alike = LOOK_ALIKES.iter().find(|(magic, _)| head.starts_with(magic));
        let spare = match (spare, shown, look_alike) {
            (Some(given), Some(shown), _) if given != shown => {
                return Err(refuse("is a UBI image whose blocks contradict --spare"));
            }
            (None, None, Some((_, what))) => {
                return Err(refuse(&format!("is {what}. To write it as it is, give --spare no")));
            }
            _ => spare.or(shown).or(by_length(metadata.len(), chip)).ok_or_else(|| {
                refuse(&format!(
                    "has a length that does not show whether its pages of {} bytes have their {} \
                     spare bytes: give --spare yes or --spare no, or another --chip",
                    chip.page_size, chip.spare_size
                ))
            })?,
        };
        let page_bytes = page_bytes(chip, spare);
        if spare == Spare::Yes && !metadata.len().is_multiple_of(page_bytes) {
            return Err(refuse(&format!(
                "is not made of whole pages of {}+{} bytes: it is cut short, or of another --chip",
                chip.page_size, chip.spare_size
            )));
        }
        Ok(Dump {
            blocks: metadata.len().div_ceil(block_bytes(chip, spare)),
            warning: on_subpages(&head, chip),
            file: BufReader::with_capacity(1 << 20, file),
            page_bytes: page_bytes as usize,
            spare,
            name,
        })
    }

    /// Fills `block`, whose raw pages are `raw_size` long. What the file lacks reads as erased.
    pub fn read_block(&mut self, block: &mut [u8], raw_size: usize) -> Result<()> {
        block.fill(ERASED);
        for mut raw in block.chunks_mut(raw_size) {
            io::copy(&mut (&mut self.file).take(self.page_bytes as u64), &mut raw)
                .map_err(Error::io(format!("read {}", self.name)))?;
        }
        Ok(())
    }
}

fn page_bytes(chip: &ChipSpec, spare: Spare) -> u64 {
    u64::from(chip.page_size + if spare == Spare::Yes { chip.spare_size } else { 0 })
}

fn block_bytes(chip: &ChipSpec, spare: Spare) -> u64 {
    page_bytes(chip, spare) * u64::from(chip.pages_per_block)
}

/// The only kind of dump of `chip` for which `fits` holds.
fn only(fits: impl Fn(Spare) -> bool) -> Option<Spare> {
    match (fits(Spare::Yes), fits(Spare::No)) {
        (true, false) => Some(Spare::Yes),
        (false, true) => Some(Spare::No),
        _ => None,
    }
}

/// Judges by the whole chip, or else by whole blocks, or else by whole pages.
fn by_length(length: u64, chip: &ChipSpec) -> Option<Spare> {
    only(|spare| length == block_bytes(chip, spare) * u64::from(chip.blocks))
        .or_else(|| only(|spare| length.is_multiple_of(block_bytes(chip, spare))))
        .or_else(|| only(|spare| length.is_multiple_of(page_bytes(chip, spare))))
}

/// Judges by where UBI's next block starts, and refuses an image for blocks of another size.
fn by_ubi_headers(head: &[u8], chip: &ChipSpec) -> Result<Option<Spare>, String> {
    let mut places = (ALIGNMENT..head.len()).step_by(ALIGNMENT);
    let Some(next) = places.find(|&at| head[at..].starts_with(UBI_MAGIC)) else { return Ok(None) };
    // Bad blocks may lie between, and they hold no header.
    let fits = |spare| {
        let block = block_bytes(chip, spare) as usize;
        let is_header = |at| head.get(at..).is_some_and(|rest: &[u8]| rest.starts_with(UBI_MAGIC));
        next.is_multiple_of(block) && (next == block || is_header(next + block))
    };
    let refusal = || {
        format!(
            "is a UBI image for erase blocks of {}, and those of the chip {} are {}: \
             give the --chip that it was made for",
            units::size(next as u64),
            chip.name,
            units::size(chip.block_bytes())
        )
    };
    only(fits).map(Some).ok_or_else(refusal)
}

/// A warning for a UBI image whose second header is not in the second page.
fn on_subpages(head: &[u8], chip: &ChipSpec) -> Option<String> {
    let field = head.get(UBI_VOLUME_HEADER_FIELD..)?.first_chunk()?;
    let (offset, page) = (u32::from_be_bytes(*field), chip.page_size);
    (head.starts_with(UBI_MAGIC) && offset != page).then(|| {
        format!(
            "Its volume headers are at byte {offset} of each block, and this chip programs whole \
             pages of {page}, so a guest will not attach it. Make it with `ubinize -m {page} -s {page}`."
        )
    })
}
