//! The compressions that kernels and their modules come in.

use std::io::{self, Read};

/// Larger than any kernel, even one with its debugging symbols.
pub const MAX_BYTES: u64 = 1 << 30;

/// Undoes xz, zstd or gzip. Anything else is returned as it is.
pub fn decompress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let decoder: Box<dyn Read> = match bytes {
        [0xfd, b'7', b'z', ..] => Box::new(liblzma::bufread::XzDecoder::new(bytes)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(bytes)?.single_frame()),
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::GzDecoder::new(bytes)),
        _ => Box::new(bytes),
    };
    let mut plain = Vec::new();
    decoder.take(MAX_BYTES).read_to_end(&mut plain)?;
    Ok(plain)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn each_compression_is_undone_whatever_follows_it() {
        let plain = b"a kernel".repeat(99);
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(&plain).unwrap();
        let xz = liblzma::encode_all(&plain[..], 1).unwrap();
        for packed in [gzip.finish().unwrap(), xz, zstd::encode_all(&plain[..], 1).unwrap()] {
            // A kernel's payload ends with its unpacked size.
            assert_eq!(decompress(&[&packed[..], b"\x18\x03\0\0"].concat()).unwrap(), plain);
        }
    }
}
