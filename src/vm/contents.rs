//! What a guest has left on a device, told from its first bytes.

use super::Role;

/// How much of the device [`recognise`] needs.
pub const SIGNATURE_BYTES: usize = 4096;

const SIGNATURES: [(Role, usize, &[u8]); 3] = [
    (Role::F2fs, 1024, &0xf2f5_2010_u32.to_le_bytes()),
    (Role::Swap, 4086, b"SWAPSPACE2"),
    (Role::Ext4, 1080, &0xef53_u16.to_le_bytes()),
];

/// The role for which a device that starts with these bytes was formatted, if any.
pub fn recognise(start: &[u8; SIGNATURE_BYTES]) -> Option<Role> {
    let found = SIGNATURES.iter().find(|(_, offset, magic)| start[*offset..].starts_with(magic));
    found.map(|&(role, ..)| role)
}
