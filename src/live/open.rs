//! From a plan to its session: making the image, or opening the one that is there.

use super::{Plan, Session, Taps};
use crate::error::Result;
use crate::ftl::Device;

impl Plan {
    /// Makes or opens the image.
    pub fn open(&self, taps: Taps) -> Result<Session> {
        let (device, faults) = (&self.config.device, &self.config.device.faults);
        let device = match &self.image {
            Some(path) if self.reused => Device::open_with(path, faults.bit_flips, faults.seed)?,
            path => Device::create(path.as_deref(), device)?,
        };
        Session::new(self, device, taps)
    }
}
