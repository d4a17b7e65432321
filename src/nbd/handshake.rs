//! The "fixed newstyle" negotiation. There is one export, whatever name a client asks for.

use std::io::{self, Read, Write};

use super::wire::{self, MAX_PAYLOAD, answer, feature, field, greeting, info, option, violation};

const FEATURES: u16 = feature::HAS_FLAGS
    | feature::FLUSH
    | feature::FUA
    | feature::TRIM
    | feature::WRITE_ZEROES
    | feature::MULTI_CONN;

/// Far above the protocol's limit of 4 KiB on a name.
const MAX_OPTION_BYTES: u32 = 64 << 10;

/// Answers options until the client opens the export (true) or aborts (false).
pub fn negotiate(input: &mut impl Read, output: &mut impl Write, size: u64) -> io::Result<bool> {
    let client_flags = greet(input, output)?;
    let export = [&size.to_be_bytes()[..], &FEATURES.to_be_bytes()].concat();
    loop {
        let (option, data) = read_option(input)?;
        let mut reply = |kind, data: &[u8]| write_answer(output, option, kind, data);
        match option {
            option::EXPORT_NAME => {
                output.write_all(&export)?;
                if client_flags & u32::from(greeting::NO_ZEROES) == 0 {
                    output.write_all(&[0; 124])?;
                }
                return output.flush().map(|()| true);
            }
            option::INFO | option::GO if is_info_request(&data) => {
                reply(answer::INFO, &[&info::EXPORT.to_be_bytes()[..], &export].concat())?;
                // A minimum of one byte, or QEMU would turn a small write into a read and a write.
                let sizes = [1, 4096, MAX_PAYLOAD].map(u32::to_be_bytes).concat();
                reply(answer::INFO, &[&info::BLOCK_SIZE.to_be_bytes()[..], &sizes].concat())?;
                reply(answer::ACK, &[])?;
                if option == option::GO {
                    return Ok(true);
                }
            }
            option::LIST if data.is_empty() => {
                let empty_name = 0u32.to_be_bytes();
                reply(answer::SERVER, &empty_name)?;
                reply(answer::ACK, &[])?;
            }
            option::ABORT => return reply(answer::ACK, &[]).map(|()| false),
            option::INFO | option::GO | option::LIST => reply(answer::INVALID, &[])?,
            _ => reply(answer::UNSUPPORTED, &[])?,
        }
    }
}

/// Exchanges greetings, and returns the client's flags.
fn greet(input: &mut impl Read, output: &mut impl Write) -> io::Result<u32> {
    let offered = greeting::FIXED_NEWSTYLE | greeting::NO_ZEROES;
    output.write_all(wire::GREETING_MAGIC)?;
    output.write_all(&wire::OPTION_MAGIC.to_be_bytes())?;
    output.write_all(&offered.to_be_bytes())?;
    output.flush()?;
    let flags = u32::from_be_bytes(field(input)?);
    if flags & !u32::from(offered) != 0 {
        return Err(violation("unknown flags"));
    }
    Ok(flags)
}

fn read_option(input: &mut impl Read) -> io::Result<(u32, Vec<u8>)> {
    if u64::from_be_bytes(field(input)?) != wire::OPTION_MAGIC {
        return Err(violation("something that is not an option"));
    }
    let option = u32::from_be_bytes(field(input)?);
    let len = u32::from_be_bytes(field(input)?);
    if len > MAX_OPTION_BYTES {
        return Err(violation("an oversized option"));
    }
    let mut data = vec![0; len as usize];
    input.read_exact(&mut data)?;
    Ok((option, data))
}

/// Whether `data` is well formed: a name and a list of two-byte subjects, each after its length.
fn is_info_request(data: &[u8]) -> bool {
    data.split_first_chunk()
        .and_then(|(name_len, rest)| rest.get(u32::from_be_bytes(*name_len) as usize..))
        .and_then(<[u8]>::split_first_chunk)
        .is_some_and(|(count, list)| list.len() == 2 * usize::from(u16::from_be_bytes(*count)))
}

fn write_answer(output: &mut impl Write, option: u32, kind: u32, data: &[u8]) -> io::Result<()> {
    output.write_all(&wire::OPTION_REPLY_MAGIC.to_be_bytes())?;
    output.write_all(&[option, kind, data.len() as u32].map(u32::to_be_bytes).concat())?;
    output.write_all(data)?;
    output.flush()
}
