//! What a program, a guest or a trace asks of the logical device.

/// Bytes in a sector, the unit in which changed data is recorded.
pub const SECTOR_BYTES: u64 = 512;

/// A file of a recording, or a volume of a foreign trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

impl FileId {
    /// Filesystem metadata in a recording; the first volume in a foreign trace.
    pub const METADATA: FileId = FileId(0);
}

/// Consecutive bytes. `offset + len` never overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteRange {
    /// The first byte.
    pub offset: u64,
    /// How many bytes.
    pub len: u64,
}

impl ByteRange {
    /// One past the last byte.
    pub fn end(self) -> u64 {
        self.offset + self.len
    }

    /// The numbers of the sectors that the range overlaps.
    pub(crate) fn sectors(self) -> std::ops::Range<u64> {
        let first = self.offset / SECTOR_BYTES;
        first..if self.len == 0 { first } else { self.end().div_ceil(SECTOR_BYTES) }
    }
}

/// Where a read, write or discard falls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// One page, of the size that [`Header::page_size`](crate::Header::page_size) gives.
    Page {
        /// The page's number within its volume.
        number: u64,
        /// Bit i is set if the page's i-th eighth is covered. Never 0.
        eighths: u8,
    },
    /// One range.
    Bytes(ByteRange),
    /// Several ranges that do not overlap, in the order of the request's data.
    Scattered(Box<[ByteRange]>),
}

impl Place {
    /// The place of a request that has none, such as a sync.
    pub const NOWHERE: Place = Place::Bytes(ByteRange { offset: 0, len: 0 });

    /// The whole of one page.
    pub fn page(number: u64) -> Place {
        Place::Page { number, eighths: 0xff }
    }

    /// `len` bytes from `offset`.
    pub fn bytes(offset: u64, len: u64) -> Place {
        Place::Bytes(ByteRange { offset, len })
    }
}

/// Which pages a sync covers, and why it was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncScope {
    /// An fsync: the request's file, metadata, and pages that two files have dirtied.
    File,
    /// A flush of the whole device.
    All,
    /// Everything, because the timer fired.
    Timer,
    /// Everything, for set-up or the last commit. No flag drops it.
    Forced,
}

/// The kind of a program's call, which decides the histogram that its latency joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CallKind {
    /// A read of a file.
    Read,
    /// A write to a file.
    Write,
    /// An fsync.
    Sync,
    /// Anything else that reaches the device: a truncation, or the timer's commit.
    Other,
}

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Reads its place.
    Read,
    /// Writes its place.
    Write,
    /// Says that the data at its place is no longer wanted.
    Discard,
    /// Writes dirty pages back.
    Sync(SyncScope),
    /// Opens a call of the program, which the chained requests after it serve. Its place is
    /// `Place::bytes(0, n)`, where n is the number of bytes that the program read or wrote.
    Call(CallKind),
    /// Ends set-up: flushes and empties the buffer, and zeroes the counters.
    Reset,
    /// Ends the measured run, with a sync of everything.
    End,
}

/// The sectors whose bytes a write changed: one bit for each sector that each of its ranges
/// overlaps, range after range.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChangedSectors {
    bits: Vec<u8>,
    len: usize,
}

impl ChangedSectors {
    /// Takes `len` bits from `bits`, lowest bit first. `None` if `bits` is not just long enough.
    pub fn from_bits(bits: Vec<u8>, len: usize) -> Option<Self> {
        (bits.len() == len.div_ceil(8)).then_some(ChangedSectors { bits, len })
    }

    /// Notes whether the next sector changed.
    pub fn push(&mut self, changed: bool) {
        if self.len.is_multiple_of(8) {
            self.bits.push(0);
        }
        self.bits[self.len / 8] |= u8::from(changed) << (self.len % 8);
        self.len += 1;
    }

    /// Whether the write's `index`-th sector changed. A sector past the end counts as changed.
    pub fn get(&self, index: usize) -> bool {
        index >= self.len || self.bits[index / 8] >> (index % 8) & 1 == 1
    }

    /// How many sectors are described.
    pub(crate) fn sectors(&self) -> usize {
        self.len
    }

    /// The bits, lowest first.
    pub(crate) fn bits(&self) -> &[u8] {
        &self.bits
    }
}

/// One request to the logical device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// Nanoseconds from the start of the trace; 0 if it has no times. It may go backwards.
    pub time_ns: u64,
    /// What it does.
    pub op: Op,
    /// Where it falls.
    pub place: Place,
    /// Its file or volume.
    pub file: FileId,
    /// Whether it serves the same call of the program as the request before it.
    pub chained: bool,
    /// For a recorded write, what it changed.
    pub changed: Option<Box<ChangedSectors>>,
}

impl Request {
    /// Whether it is an empty read, which only says that the trace was being taken at its time.
    pub(crate) fn is_time_mark(&self) -> bool {
        self.op == Op::Read && self.place == Place::NOWHERE
    }

    /// A request at time 0 on file 0, which is a call of its own.
    #[inline]
    pub fn new(op: Op, place: Place) -> Request {
        Request { time_ns: 0, op, place, file: FileId::METADATA, chained: false, changed: None }
    }
}
