//! What a raw image keeps after each page, out of the flash software's sight.
//!
//! docs/image-format.md is the specification.

use super::command::Area;
use crate::nand::{ERASED, Error, Geometry, Page, Store};

/// Two flags, the condition, a zero, and a CRC.
pub const RECORD_BYTES: usize = 8;
/// Stands in for a record while its page is changed in place, in case the process is killed.
pub const RECORD_OF_A_KILLED_PROGRAM: [u8; RECORD_BYTES] = *b"UNDERWAY";

/// What power cuts and failures have done to a page's cells. The numbers are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Condition {
    #[default]
    Sound = 0,
    /// It reads without an error, but takes no program.
    Torn = 1,
    /// Torn, with as many wrong bits as the ECC can correct.
    Weak = 2,
    /// Beyond the ECC.
    Unreadable = 3,
}

const CONDITIONS: [Condition; 4] =
    [Condition::Sound, Condition::Torn, Condition::Weak, Condition::Unreadable];

/// The state of one page. The default is that of an erased one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Whether the data has been programmed, if only with ones.
    pub has_data: bool,
    pub has_spare: bool,
    pub condition: Condition,
}

impl Record {
    /// What a program of `area`, with these bytes for the spare area, makes of an erased page.
    pub fn of_program(area: Area, spare: &[u8]) -> Record {
        let has_spare = area == Area::Spare || !is_erased(spare);
        Record { has_data: area != Area::Spare, has_spare, condition: Condition::Sound }
    }

    /// The record of `page`, once its bytes have been checked against it.
    pub fn read(store: &impl Store, geometry: &Geometry, page: Page) -> Result<Record, Error> {
        let damage = || format!("{} fails its checksum", geometry.describe(page));
        Record::decode(store.page(page), page).ok_or_else(|| store.damaged(damage()))
    }

    /// The record at the end of a `stored` page; `None` if either is damaged.
    pub fn decode(stored: Option<&[u8]>, page: Page) -> Option<Record> {
        let Some(stored) = stored else { return Some(Record::default()) };
        if stored.ends_with(&RECORD_OF_A_KILLED_PROGRAM) {
            let condition = Condition::Unreadable;
            return Some(Record { has_data: true, has_spare: true, condition });
        }
        let (covered, crc) = stored.split_last_chunk()?;
        let &[has_data, has_spare, condition, _] = covered.last_chunk()?;
        let condition = *CONDITIONS.get(usize::from(condition))?;
        let record = Record { has_data: has_data == 1, has_spare: has_spare == 1, condition };
        (*crc == checksum(covered, page)).then_some(record)
    }

    /// Makes the stored page of a `raw` one.
    pub fn append_to(self, raw: &mut Vec<u8>, page: Page) {
        raw.extend([self.has_data.into(), self.has_spare.into(), self.condition as u8, 0]);
        raw.extend(checksum(raw, page));
    }

    pub fn is_programmed(self) -> bool {
        self.has_data || self.has_spare
    }
}

pub fn is_erased(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == ERASED)
}

/// It starts from the page's number, so that a page in the wrong place fails too.
fn checksum(covered: &[u8], page: Page) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(page.0);
    hasher.update(covered);
    hasher.finalize().to_le_bytes()
}
