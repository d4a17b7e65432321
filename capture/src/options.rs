//! The choices that a user can make about how a trace is read.

/// How to read a trace. The default detects the format, and stops at the first fault.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format's name, such as `msr`, in any letter case.
    pub format: Option<String>,
    /// Which columns of a `csv` trace hold what, such as `time:us,op,offset:sectors,size`.
    pub columns: Option<String>,
    /// What the codes in a `csv` trace's column of operations mean, such as `read=28,write=2a`.
    pub ops: Option<String>,
    /// The name of the only volume to read.
    pub volume: Option<String>,
    /// Count the bad lines of a text trace and go on.
    pub skip_bad_lines: bool,
    /// Read a truncated or damaged trace as far as it checks out.
    pub salvage: bool,
}
