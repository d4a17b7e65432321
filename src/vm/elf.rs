//! What a guest needs to know of x86-64 ELF files: is a program static, and can a kernel be booted?

use object::LittleEndian;
use object::elf::{EM_X86_64, FileHeader64, NoteType, PT_INTERP, ProgramHeader64};
use object::read::elf::{FileHeader, ProgramHeader};

/// Whether `file` is a program that runs without a dynamic loader.
pub fn is_static(file: &[u8]) -> bool {
    segments(file).is_some_and(|all| all.iter().all(|one| one.p_type(LittleEndian) != PT_INTERP))
}

/// Whether `file` is a kernel with a PVH entry point, which QEMU needs in order to boot an ELF.
pub fn has_pvh_entry(file: &[u8]) -> bool {
    const XEN_ELFNOTE_PHYS32_ENTRY: NoteType = NoteType(18);
    let segments = segments(file).unwrap_or_default().iter();
    let lists = segments.filter_map(|segment| segment.notes(LittleEndian, file).ok().flatten());
    lists
        .flat_map(|notes| notes.map_while(Result::ok))
        .any(|note| note.name() == b"Xen" && note.n_type(LittleEndian) == XEN_ELFNOTE_PHYS32_ENTRY)
}

fn segments(file: &[u8]) -> Option<&[ProgramHeader64<LittleEndian>]> {
    let header = FileHeader64::<LittleEndian>::parse(file).ok()?;
    let is_x86_64 = header.is_little_endian() && header.e_machine(LittleEndian) == EM_X86_64;
    header.program_headers(LittleEndian, file).ok().filter(|_| is_x86_64)
}
