//! The little that is asked of x86-64 ELF files: is it static, and can QEMU enter it directly?

const INTERPRETER: u32 = 3;
const NOTES: u32 = 4;

/// The `N` bytes at `offset`, for `from_le_bytes`.
pub fn at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// Whether `file` is a program that runs without a dynamic loader.
pub fn is_static(file: &[u8]) -> bool {
    segments(file).is_some_and(|all| all.iter().all(|&(kind, _)| kind != INTERPRETER))
}

/// Whether `file` is a kernel with a PVH entry point, which QEMU needs in order to boot an ELF.
pub fn has_pvh_entry(file: &[u8]) -> bool {
    // A note's type, 18 for the 32-bit entry, comes just before its owner's name.
    const NOTE: &[u8] = b"\x12\0\0\0Xen\0";
    let segments = segments(file).unwrap_or_default();
    let mut notes = segments.iter().filter(|&&(kind, _)| kind == NOTES);
    notes.any(|(_, notes)| notes.windows(NOTE.len()).any(|window| window == NOTE))
}

/// Each segment's type and contents.
fn segments(file: &[u8]) -> Option<Vec<(u32, &[u8])>> {
    const X86_64: u16 = 62;
    if !file.starts_with(b"\x7fELF\x02\x01") || u16::from_le_bytes(at(file, 18)?) != X86_64 {
        return None;
    }
    let table = file.get(usize::from_le_bytes(at(file, 32)?)..)?;
    let [entry_size, entries] = [at(file, 54)?, at(file, 56)?].map(u16::from_le_bytes);
    let segment = |index: u16| {
        let entry = table.get(usize::from(index) * usize::from(entry_size)..)?;
        let [offset, len] = [at(entry, 8)?, at(entry, 32)?].map(usize::from_le_bytes);
        Some((u32::from_le_bytes(at(entry, 0)?), file.get(offset..)?.get(..len)?))
    };
    (0..entries).map(segment).collect()
}
