//! The device served over NBD.
