//! Reading and writing whole pages of metadata.

use std::io;

use crate::page::{PAGE_LEN, Pages, push_span};
use crate::{Owner, Volume};

/// The most pages in one request for metadata.
const PAGES_PER_REQUEST: usize = 256;

pub fn read_page(volume: &mut impl Volume, page: u32) -> io::Result<[u8; PAGE_LEN]> {
    let mut bytes = [0; PAGE_LEN];
    volume.read(Owner::Metadata, &[Pages::one(page).span()], &mut bytes)?;
    Ok(bytes)
}

/// Writes one page of `bytes` to each of `pages`.
pub fn write_pages(volume: &mut impl Volume, pages: &[u32], bytes: &[u8]) -> io::Result<()> {
    let requests = pages.chunks(PAGES_PER_REQUEST).zip(bytes.chunks(PAGES_PER_REQUEST * PAGE_LEN));
    for (pages, bytes) in requests {
        let mut spans = Vec::new();
        pages.iter().for_each(|&page| push_span(&mut spans, Pages::one(page).span()));
        volume.write(Owner::Metadata, &spans, bytes)?;
    }
    Ok(())
}
