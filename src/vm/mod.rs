//! A small Linux guest on the device.
