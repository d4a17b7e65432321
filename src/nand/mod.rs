//! The NAND chip and its image.
