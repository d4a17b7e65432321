//! The ways in which a power cut damages a raw chip, each under its name.

use clap::ValueEnum;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::record::{Condition, RECORD_BYTES, Record};
use crate::nand::store::{Action, BlockState, Change, ERASED, Health};
use crate::nand::{Image, Page, Store};

/// What a power cut can leave of the program or erase under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Tear {
    /// Nothing: the power fails just before the operation
    Clean,
    /// The page reads as erased, but a program of it fails
    ProgramBlank,
    /// The page reads right, with as many bits corrected as the ECC can
    ProgramWeak,
    /// The page is beyond the ECC
    ProgramGarbage,
    /// The end of the page's data reads as erased, and the ECC does not notice
    ProgramShort,
    /// On MLC, the page and the earlier one that shares its cells are beyond the ECC
    PairedPage,
    /// The block reads as erased, but its programs fail
    EraseBlank,
    /// The block reads as before, but its programs fail
    EraseIntact,
    /// Each page reads as erased, as before or as garbage, and programs fail
    EraseGarbage,
}

impl Tear {
    /// Every way that does damage.
    pub fn all() -> Vec<Tear> {
        Tear::value_variants().iter().copied().filter(|&way| way != Tear::Clean).collect()
    }

    /// Whether it can befall `action`. `pair` is the earlier page that a program shares cells with.
    fn fits(self, action: Action, pair: Option<Page>) -> bool {
        match self {
            Tear::Clean => true,
            Tear::PairedPage => pair.is_some(),
            Tear::EraseBlank | Tear::EraseIntact | Tear::EraseGarbage => action == Action::Erase,
            Tear::ProgramBlank | Tear::ProgramWeak | Tear::ProgramGarbage | Tear::ProgramShort => {
                action != Action::Erase
            }
        }
    }
}

/// Applies `change` in part, in one of the `ways` that fit it, and says what was done. `stored` is
/// the page with its record, as a whole program would have left it.
pub fn tear(
    image: &mut Image,
    change: Change,
    stored: &[u8],
    ways: &[Tear],
    random: &mut impl Rng,
) -> String {
    let geometry = image.layout.geometry;
    let (operation, pair) = match change.action {
        Action::Program(page) => {
            (format!("program of {}", geometry.describe(page)), pair(image, page))
        }
        _ => (format!("erase of block {}", change.block.0), None),
    };
    let ways: Vec<_> = ways.iter().filter(|way| way.fits(change.action, pair)).collect();
    let way = ways.choose(random).map_or(Tear::Clean, |&&way| way);
    match change.action {
        _ if way == Tear::Clean => {}
        Action::Program(page) => tear_program(image, change, (page, stored), way, random),
        _ => tear_erase(image, change, way, random),
    }
    let name = way.to_possible_value().expect("every way has a name");
    match pair.filter(|_| way == Tear::PairedPage) {
        Some(pair) => {
            garble_in_place(image, pair, random);
            format!("{operation}: {}, with page {}", name.get_name(), geometry.offset_of(pair))
        }
        None => format!("{operation}: {}", name.get_name()),
    }
}

/// The programmed page whose cells `page` shares, in the pairs (0, 2), (1, 4), (3, 6), (5, 8) and
/// so on that Linux calls `dist3`. The block's last page pairs as the second does.
fn pair(image: &Image, page: Page) -> Option<Page> {
    let geometry = image.layout.geometry;
    let distance = match geometry.offset_of(page) {
        _ if !image.header().chip.paired_pages => return None,
        0 | 1 => return None,
        offset if offset == 2 || offset % 2 == 1 && offset + 1 == geometry.pages_per_block => 2,
        offset if offset % 2 == 0 => 3,
        _ => return None,
    };
    Some(Page(page.0 - distance)).filter(|&pair| image.page(pair).is_some())
}

fn tear_program(
    image: &mut Image,
    change: Change,
    (page, stored): (Page, &[u8]),
    way: Tear,
    random: &mut impl Rng,
) {
    let page_size = image.layout.geometry.page_size;
    let source = if way == Tear::ProgramBlank { image.page(page) } else { Some(stored) };
    let (mut raw, mut record) = split(source, page, stored.len());
    let condition = match way {
        Tear::ProgramBlank => Condition::Torn,
        Tear::ProgramWeak => Condition::Weak,
        Tear::ProgramShort => {
            raw[random.random_range(0..page_size)..page_size].fill(ERASED);
            Condition::Torn
        }
        _ => garble(&mut raw, random),
    };
    // A program that was going to fail is no better for the cut.
    if record.condition != Condition::Unreadable {
        record.condition = condition;
    }
    record.append_to(&mut raw, page);
    image.apply(change, &raw);
}

fn tear_erase(image: &mut Image, change: Change, way: Tear, random: &mut impl Rng) {
    let (layout, before) = (image.layout, image.state(change.block));
    for page in layout.geometry.pages_of(change.block).take(before.next.into()) {
        let fate = match way {
            Tear::EraseGarbage => {
                [Tear::EraseBlank, Tear::EraseIntact, way][random.random_range(0..3)]
            }
            _ => way,
        };
        match fate {
            Tear::EraseBlank => image.map[layout.page(page)].fill(ERASED),
            Tear::EraseGarbage => garble_in_place(image, page, random),
            _ => {}
        }
    }
    image.set_state(change.block, BlockState { health: Health::HalfErased, ..before });
}

/// A stored page of `length` bytes, as a raw page and its record.
fn split(stored: Option<&[u8]>, page: Page, length: usize) -> (Vec<u8>, Record) {
    let mut raw = stored.map_or_else(|| vec![ERASED; length], Vec::from);
    raw.truncate(length - RECORD_BYTES);
    let damaged = Record { condition: Condition::Unreadable, ..Record::default() };
    (raw, Record::decode(stored, page).unwrap_or(damaged))
}

/// Sets bits at random, since an unfinished program and an unfinished erase both leave too few zeros.
fn garble(raw: &mut [u8], random: &mut impl Rng) -> Condition {
    raw.iter_mut().for_each(|byte| *byte |= random.random::<u8>());
    Condition::Unreadable
}

fn garble_in_place(image: &mut Image, page: Page, random: &mut impl Rng) {
    let place = image.layout.page(page);
    let (mut raw, record) = split(image.page(page), page, place.len());
    Record { condition: garble(&mut raw, random), ..record }.append_to(&mut raw, page);
    image.map[place].copy_from_slice(&raw);
}
