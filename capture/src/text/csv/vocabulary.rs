//! The words that people use for a table's columns, units and operations.

use crate::text::time::TimeUnit;
use crate::{Op, SECTOR_BYTES, SyncScope};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Op,
    Offset,
    Size,
    Time,
    Volume,
}

/// How to read a column's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Bytes(u64),
    Time(TimeUnit),
    /// Operations are 0 and 1, and this digit is the read.
    ReadIs(u8),
}

const SECTORS: Unit = Unit::Bytes(SECTOR_BYTES);

/// Headings that say their unit by themselves.
const HEADINGS_WITH_UNITS: [(&str, Role, Unit); 3] = [
    ("lba slba sector sectornumber", Role::Offset, SECTORS),
    ("sectors nsectors nrsector nrsectors numsectors sectorcount", Role::Size, SECTORS),
    ("bytes nbytes numbytes bytecount", Role::Size, Unit::Bytes(1)),
];

fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|listed| listed == word)
}

impl Role {
    pub const REQUIRED: [Role; 3] = [Role::Op, Role::Offset, Role::Size];
    pub const ALL: [Role; 5] = [Role::Op, Role::Offset, Role::Size, Role::Time, Role::Volume];

    /// Its headings; the first is its name in `--columns`.
    fn headings(self) -> &'static str {
        match self {
            Role::Op => "op operation opcode optype type rw readwrite action direction command cmd",
            Role::Offset => "offset address addr position pos byteoffset fileoffset",
            Role::Size => "size length len transfersize",
            Role::Time => "time timestamp ts arrival arrivaltime datetime",
            Role::Volume => {
                "volume vol device dev disk drive lun asu namespace nsid partition file path \
                 host"
            }
        }
    }

    pub fn name(self) -> &'static str {
        self.headings().split(' ').next().unwrap_or_default()
    }

    /// The unit that `word` names for this kind of column.
    pub fn unit(self, word: &str) -> Option<Unit> {
        let units: &[(&str, Unit)] = match self {
            Role::Op => &[
                ("0isread 1iswrite", Unit::ReadIs(b'0')),
                ("1isread 0iswrite", Unit::ReadIs(b'1')),
            ],
            Role::Offset | Role::Size => &[
                ("bytes byte b", Unit::Bytes(1)),
                ("sectors sector lba", SECTORS),
                ("k kb kib", Unit::Bytes(1 << 10)),
                ("4k 4kb 4kib", Unit::Bytes(4 << 10)),
                ("mb mib", Unit::Bytes(1 << 20)),
            ],
            Role::Time => &[
                ("s sec secs seconds", Unit::Time(TimeUnit::SECONDS)),
                ("ms msec millis milliseconds", Unit::Time(TimeUnit::MILLISECONDS)),
                ("us usec micros microseconds", Unit::Time(TimeUnit::MICROSECONDS)),
                ("ns nsec nanos nanoseconds", Unit::Time(TimeUnit::NANOSECONDS)),
                ("100ns", Unit::Time(TimeUnit::TICKS)),
            ],
            Role::Volume => &[],
        };
        units.iter().find(|(words, _)| lists(words, word)).map(|&(_, unit)| unit)
    }

    /// The units that `--columns` takes, for a message.
    pub fn unit_names(self) -> &'static str {
        match self {
            Role::Op => "0-is-read or 1-is-read",
            Role::Offset | Role::Size => "bytes, sectors, KiB, MiB or a number of bytes",
            Role::Time => "s, ms, us, 100ns or ns",
            Role::Volume => "none",
        }
    }
}

/// What a simplified heading such as `iosizekb` says of its column.
pub(super) fn meaning(heading: &str) -> Option<(Role, Option<Unit>)> {
    let prefixes = ["", "io", "req", "request", "start", "access"];
    prefixes.iter().find_map(|prefix| unprefixed_meaning(heading.strip_prefix(prefix)?))
}

fn unprefixed_meaning(heading: &str) -> Option<(Role, Option<Unit>)> {
    if let Some(&(_, role, unit)) =
        HEADINGS_WITH_UNITS.iter().find(|(words, ..)| lists(words, heading))
    {
        return Some((role, Some(unit)));
    }
    let names = Role::ALL.map(|role| role.headings().split(' ').map(move |name| (role, name)));
    names.into_iter().flatten().find_map(|(role, name)| match heading.strip_prefix(name)? {
        "" => Some((role, None)),
        "id" | "name" | "number" | "num" | "no" if role == Role::Volume => Some((role, None)),
        unit => Some((role, Some(role.unit(unit.strip_prefix("in").unwrap_or(unit))?))),
    })
}

#[inline]
pub(super) fn operation(field: &[u8]) -> Option<Op> {
    let mut lower = [0; 8];
    lower
        .get_mut(..field.len())?
        .iter_mut()
        .zip(field)
        .for_each(|(to, byte)| *to = byte.to_ascii_lowercase());
    match &lower[..field.len()] {
        b"r" | b"read" | b"rd" | b"rs" | b"ra" | b"rm" => Some(Op::Read),
        b"w" | b"write" | b"wr" | b"ws" | b"wm" => Some(Op::Write),
        b"d" | b"discard" | b"trim" | b"unmap" => Some(Op::Discard),
        b"s" | b"f" | b"sync" | b"flush" | b"fsync" | b"datasync" => Some(Op::Sync(SyncScope::All)),
        _ => None,
    }
}
