//! Tests of the chip and of chip files. Images are tested with the FTLs that mount them.

mod chip;
mod chip_file;
