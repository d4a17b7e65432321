//! From the flags as given ([`RunSettings`]) to a run with nothing left open ([`Config`]).

mod device;
mod flags;
mod product;
mod raw;
mod recording;
mod resolve;
mod section;
mod settings;
mod values;

pub use device::logical_bytes;
pub use flags::{Flags, word};
pub use product::Product;
pub use raw::{check_raw_chip, senseless_on_raw, tears};
pub use recording::Recording;
pub use resolve::{Config, Extent, Named};
pub use section::chip_section;
pub use settings::{
    DeviceSettings, LifetimeSettings, RunSettings, Scenario, SweepSettings, TraceSettings,
};
pub use values::{Amount, Capacity};
