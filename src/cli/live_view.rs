//! The live view.

pub struct LiveView;

impl LiveView {
    pub fn new(_: &str) -> Option<LiveView> {
        None
    }

    pub fn update(&mut self, _: &crate::report::Snapshot) {}
}
