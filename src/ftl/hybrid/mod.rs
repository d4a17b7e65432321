//! The block-mapped FTLs with log blocks: `log-block` and `fast`.

mod blocks;
mod fast;
mod log_block;
mod own_logs;

pub use fast::entry as fast_entry;
pub use log_block::entry as log_block_entry;
