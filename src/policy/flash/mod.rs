//! Policies made for flash, where evicting a dirty page costs far more than evicting a clean one.

mod ad_lru;
mod apra;
mod casa;
mod ccf_lru;
mod cfdc;
mod cflru;
mod cflru_c;
mod cflru_e;
mod clru;
mod dl_cflru_e;
mod epra;
mod fab;
mod fapra;
pub(super) mod frugal;
mod gdlru;
mod hdc;
mod lirs_wsr;
mod lru_wsr;
mod pr_lru;
mod watt;

pub(super) const ENTRIES: &[super::Entry] = &[
    cflru::ENTRY,
    cflru_c::ENTRY,
    cflru_e::ENTRY,
    dl_cflru_e::ENTRY,
    lru_wsr::ENTRY,
    lirs_wsr::ENTRY,
    ccf_lru::ENTRY,
    ad_lru::ENTRY,
    pr_lru::ENTRY,
    clru::ENTRY,
    gdlru::ENTRY,
    casa::ENTRY,
    fab::ENTRY,
    cfdc::ENTRY,
    apra::ENTRY,
    epra::ENTRY,
    hdc::ENTRY,
    fapra::ENTRY,
    watt::ENTRY,
    frugal::ENTRY,
];
