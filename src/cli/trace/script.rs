//! `nandbed trace script`.

use crate::cli::{Status, output};
use crate::error::Result;

pub const HELP: &str = "\
The script needs only root and busybox. It takes [SECONDS [DISK]], and prints the trace:

  nandbed trace script | ssh root@device sh -s 3600 mmcblk0 > field.ftrace
  nandbed lifetime field.ftrace --device emmc-8g";

pub fn run() -> Result<Status> {
    output::print(nandbed_capture::CAPTURE_SCRIPT)?;
    Ok(Status::SUCCESS)
}
