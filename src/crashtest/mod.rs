//! Does a program's data survive a power cut?
//!
//! The program runs once, while the chip keeps a journal (`history`). A cut is then the chip as it
//! was after some of the journal's operations (`points`), with the next one torn. `flash_cuts` makes
//! the cuts and collects the verdicts, whatever is on the chip; `on_mount` does it all for our own
//! filesystem, where the verdict is that of a shell command (`check`). There the `states` between the
//! program's calls are tested too. `on_raw_chip` does it for firmware, and `in_guest` for the kernel's
//! filesystems.

mod check;
mod conclusion;
mod cut_findings;
mod evidence;
mod flash_cuts;
mod history;
mod in_guest;
mod on_mount;
mod on_raw_chip;
mod points;
mod states;

pub use check::Check;
pub use conclusion::{Conclusion, Tested};
pub use evidence::Evidence;
pub use flash_cuts::{FlashCuts, Tally};
pub use in_guest::GuestTest;
pub use on_mount::Crashtest;
pub use on_raw_chip::FirmwareTest;
pub use states::{Model, StateTest};
