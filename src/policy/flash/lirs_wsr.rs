//! LIRS-WSR (Jung et al. 2007) is LIRS that holds on to dirty pages, by two changes.
//!
//! A page that is loaded by a write is promoted at once. And a loaded page is *cold* until it is
//! hit: when the bottom LIR page is due to be demoted but is dirty and not cold, it becomes cold and
//! moves to the top of the stack instead.

use crate::policy::classic::lirs::{Lirs, PARAMETERS, Variant};
use crate::{Entry, Frame, View};

pub const ENTRY: Entry = Entry::new(
    "lirs-wsr",
    "LIRS that promotes written pages, and gives dirty ones a second chance.",
    |setup, spec| Box::new(Lirs::new(setup, spec, WriteSequenceReordering)),
)
.parameters(PARAMETERS)
.paper(
    "Jung et al. 2007",
    "LIRS-WSR: Integration of LIRS and Writes Sequence Reordering for Flash Memory",
);

struct WriteSequenceReordering;

impl Variant for WriteSequenceReordering {
    fn promotes_load(&self, view: &View) -> bool {
        view.is_write()
    }

    fn spares(&self, frame: Frame, view: &View) -> bool {
        view.is_dirty(frame)
    }
}
