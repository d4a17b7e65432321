//! The two sets of promises that a filesystem may be held to.

/// What a filesystem is assumed to keep through a power cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    /// Like a journalling filesystem: names, modes and truncations reach the flash in order
    #[default]
    Ordered,
    /// The least that POSIX promises
    Posix,
}

impl Model {
    /// What a pass under it rests on, as a sentence.
    pub(super) fn assumption(self) -> &'static str {
        match self {
            Model::Ordered => {
                "Assumed: names, modes and truncations reach the flash in order, a sync covers all \
                 earlier ones, a file's size is never ahead of its data, and a 4 KiB page is written \
                 whole or not at all. --model posix assumes less."
            }
            Model::Posix => {
                "Assumed: a sync covers its own file or folder, a rename is atomic, and a 4 KiB page \
                 is written whole or not at all."
            }
        }
    }
}
