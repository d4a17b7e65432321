//! From the flags as given ([`Settings`]) to a run with nothing left open ([`Config`]).

mod device;
mod flags;
mod recording;
mod resolve;
mod section;
mod settings;
mod values;

pub use device::logical_bytes;
pub use flags::{Flags, word};
pub use recording::Recording;
pub use resolve::{Config, DEFAULT_PAGE_SIZE, Extent, Named};
pub use section::chip_section;
pub use settings::{DeviceSettings, Scenario, Settings, SweepSettings, TraceSettings};
pub use values::Amount;
