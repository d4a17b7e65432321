//! What a power cut leaves of the program or erase under way, beneath one of our FTLs.
//!
//! The page or block may look erased, valid or garbage. However it looks, the chip refuses to
//! program it before the next whole erase.

use rand::{Rng, RngExt};

use super::store::{Action, BlockState, Change, ERASED, Health};
use super::{Image, Store};

/// Applies `change` only in part, and names the operation that was torn.
pub fn tear(image: &mut Image, change: Change, raw: &mut [u8], random: &mut impl Rng) -> String {
    let (block, layout) = (change.block, image.layout);
    if let Action::Program(page) = change.action {
        fade(raw, layout.geometry.page_size, random);
        image.apply(change, raw);
        return format!("program of {}", layout.geometry.describe(page));
    }
    let before = image.state(block);
    let bytes = &mut image.map[layout.span(block, 0..before.next.into())];
    match random.random_range(0..4) {
        0 => bytes.fill(ERASED),
        1 => {}
        _ => {
            for raw in bytes.chunks_mut(layout.geometry.raw_size) {
                fade(raw, layout.geometry.page_size, random);
            }
        }
    }
    image.set_state(block, BlockState { health: Health::HalfErased, ..before });
    format!("erase of block {}", block.0)
}

/// Leaves a page somewhere between programmed and erased. Its wrong bits are all ones, since
/// an unfinished program and an unfinished erase both leave too few zeros.
fn fade(raw: &mut [u8], page_size: usize, random: &mut impl Rng) {
    let point = random.random_range(0..raw.len());
    match random.random_range(0..8) {
        0 | 1 => raw.fill(ERASED),
        2 | 3 => {}
        4 => raw[point..].fill(ERASED),
        // The spare area is whole, and only the data is short.
        5 => raw[point % page_size..page_size].fill(ERASED),
        6 => raw.iter_mut().for_each(|byte| *byte |= random.random::<u8>()),
        // So few bits that ECC may or may not mend them.
        _ => raw[point] |= random.random::<u8>(),
    }
}
