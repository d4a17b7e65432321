//! The words that people use for a table's columns and their units.

use crate::SECTOR_BYTES;
use crate::text::calendar::Notation;
use crate::text::time::TimeUnit;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Op,
    Offset,
    Size,
    Time,
    /// The date, where the time column has only the time of day.
    Date,
    Volume,
}

/// How to read a column's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Bytes(u64),
    Time(TimeUnit),
    Notation(Notation),
    /// Operations are 0 and 1, and this digit is the read.
    ReadIs(u8),
}

const SECTORS: Unit = Unit::Bytes(SECTOR_BYTES);

/// Headings that say their unit by themselves.
const HEADINGS_WITH_UNITS: [(&str, Role, Unit); 3] = [
    ("lba lbn slba sector sectornumber", Role::Offset, SECTORS),
    ("sectors nsectors nrsector nrsectors numsectors sectorcount", Role::Size, SECTORS),
    ("bytes nbytes numbytes bytecount", Role::Size, Unit::Bytes(1)),
];

fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|listed| listed == word)
}

impl Role {
    pub const REQUIRED: [Role; 3] = [Role::Op, Role::Offset, Role::Size];
    pub const ALL: [Role; 6] =
        [Role::Op, Role::Offset, Role::Size, Role::Time, Role::Date, Role::Volume];

    /// Its headings; the first is its name in `--columns`.
    fn headings(self) -> &'static str {
        match self {
            Role::Op => "op operation opcode optype type rw readwrite action direction command cmd",
            Role::Offset => "offset address addr position pos byteoffset fileoffset",
            Role::Size => "size length len transfersize",
            Role::Time => "time timestamp ts arrival arrivaltime datetime",
            Role::Date => "date",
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
            Role::Time | Role::Date if let Some(unit) = time_unit(word) => {
                return Some(Unit::Time(unit));
            }
            Role::Time | Role::Date => &[
                ("dmy ddmmyyyy ddmmyy", Unit::Notation(Notation::DayFirst)),
                ("mdy mmddyyyy mmddyy", Unit::Notation(Notation::MonthFirst)),
                ("ymd yyyymmdd yymmdd", Unit::Notation(Notation::YearFirst)),
                ("hhmm hmm", Unit::Notation(Notation::HoursMinutes)),
                ("mmss", Unit::Notation(Notation::MinutesSeconds)),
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
            Role::Time | Role::Date => {
                "days, h, min, s, ms, us, 100ns, ns, dmy, mdy, ymd, hh:mm or mm:ss"
            }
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

/// Words that say that a heading is about time, and words that may stand beside them.
const TIME_WORDS: &str = "time timestamp ts t clock elapsed uptime runtime epoch unix when utc \
                          zeit uhrzeit zeitstempel heure hora";
const DATE_WORDS: &str = "date datum fecha";
const QUALIFIERS: &str = "stamp local gmt iso 8601 rtc wall system sys real rel relative abs \
                          absolute log logged event record recorded sample created at on of \
                          day and in since from boot start issue submit io req request hhmmss";

/// What a heading such as `elapsedms`, `timeofday` or `minutes` says of its column. Such a column
/// may hold something else, so it is used only if the table names no other time.
pub(super) fn time_heading(heading: &str) -> Option<(Role, Option<Unit>)> {
    // That is short for time, and not `t` in minutes.
    if heading == "tm" {
        return Some((Role::Time, None));
    }
    if heading.len() > 1
        && let Some(unit) = time_unit(heading)
    {
        return Some((Role::Time, Some(Unit::Time(unit))));
    }
    let words = split_into_known_words(heading, 6)?;
    let has = |list| words.iter().any(|word| lists(list, word));
    let unit_of = |word: &&str| Role::Time.unit(word).filter(|_| !lists(QUALIFIERS, word));
    // Units of one letter can spell an unknown word, as in `dt` or `time (sd)`.
    if words.split_last()?.1.iter().any(|word| word.len() == 1 && unit_of(word).is_some()) {
        return None;
    }
    let unit = words.iter().find_map(unit_of);
    let says_when = has(TIME_WORDS) || has("at since");
    let role = if has(DATE_WORDS) { Some(Role::Date) } else { says_when.then_some(Role::Time) };
    Some((role?, unit))
}

/// Splits `heading` into at most `most` words about time, taking the longest first.
fn split_into_known_words(heading: &str, most: usize) -> Option<Vec<&str>> {
    const LONGEST_WORD: usize = "milliseconds".len();
    if heading.is_empty() {
        return Some(Vec::new());
    }
    let most = most.checked_sub(1)?;
    (1..=LONGEST_WORD).rev().find_map(|len| {
        let (word, rest) = heading.split_at_checked(len)?;
        let is_listed = [TIME_WORDS, DATE_WORDS, QUALIFIERS].iter().any(|list| lists(list, word));
        let is_known = is_listed || Role::Time.unit(word).is_some();
        Some([vec![word], is_known.then(|| split_into_known_words(rest, most))??].concat())
    })
}

/// Whether an unknown heading may yet be about time.
pub(super) fn may_be_time(heading: &str) -> bool {
    let words = "time zeit date stamp tick jiffies epoch clock elapsed delta interval";
    words.split(' ').any(|word| heading.contains(word)) && !heading.contains("update")
}

/// Whether a heading is about how long a request took, rather than when it was made.
pub(super) fn is_latency(heading: &str) -> bool {
    let words = ["latency", "response", "service", "duration", "wait", "queue", "taken", "timeout"];
    words.iter().any(|word| heading.contains(word)) || heading.starts_with("lat")
}

pub(super) fn time_unit(word: &str) -> Option<TimeUnit> {
    const UNITS: [(&str, TimeUnit); 8] = [
        ("d day days tage", TimeUnit::DAYS),
        ("h hr hrs hour hours std stunden", TimeUnit::HOURS),
        ("m min mins minute minutes minuten", TimeUnit::MINUTES),
        ("s sec secs second seconds sek sekunden", TimeUnit::SECONDS),
        ("ms msec msecs milli millis millisec millisecond milliseconds", TimeUnit::MILLISECONDS),
        ("us usec usecs micro micros microsec microsecond microseconds", TimeUnit::MICROSECONDS),
        ("ns nsec nsecs nano nanos nanosec nanosecond nanoseconds", TimeUnit::NANOSECONDS),
        ("100ns", TimeUnit::TICKS),
    ];
    UNITS.iter().find(|(words, _)| lists(words, word)).map(|&(_, unit)| unit)
}
