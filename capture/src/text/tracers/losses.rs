//! The notes with which tracers admit that they lost events.

use crate::text::fields::leading_digits;

/// The start of each note. `#` stands for any number, and `%` for that of the events.
const NOTES: &[&str] = &[
    // ftrace, then trace-cmd
    "CPU:# [LOST % EVENTS]",
    "CPU:# [LOST EVENTS]",
    "CPU:# [% EVENTS DROPPED]",
    "CPU:# [EVENTS DROPPED]",
    // perf, with --show-lost-events and on its standard error
    "PERF_RECORD_LOST lost %",
    "PERF_RECORD_LOST",
    "Processed # events and lost # chunks",
    "Processed # samples and lost",
    // biosnoop, of BCC and of libbpf-tools
    "Possibly lost % samples",
    "lost % events on CPU",
    // blkparse's summary
    "Skips: # forward (%",
];

#[derive(Default)]
pub(crate) struct Losses {
    events: u64,
    /// Whether some were lost whose number is not known.
    has_uncounted: bool,
}

impl Losses {
    pub fn add(&mut self, events: u64) {
        self.events = self.events.saturating_add(events);
    }

    /// Whether `line` holds a tracer's note of lost events.
    pub(super) fn note(&mut self, line: &[u8]) -> bool {
        let find = |note: &&str| {
            let starts = memchr::memchr_iter(note.as_bytes()[0], line);
            starts.into_iter().find_map(|start| matches(note, &line[start..]))
        };
        let Some(events) = NOTES.iter().find_map(find) else { return false };
        self.has_uncounted |= events.is_none();
        self.add(events.unwrap_or(0));
        true
    }

    pub fn warning(&self) -> Option<String> {
        let events = match (self.events, self.has_uncounted) {
            (0, false) => return None,
            (0, true) => "events".to_owned(),
            (1, false) => "1 event".to_owned(),
            (count, false) => format!("{count} events"),
            (count, true) => format!("over {count} events"),
        };
        Some(format!(
            "The tracer lost {events}, so the device did more than the trace shows, and may wear \
             faster; trace again with a larger buffer."
        ))
    }
}

/// If `text` starts with `note`, the number of events that it gives, if any.
fn matches(note: &str, mut text: &[u8]) -> Option<Option<u64>> {
    let mut events = None;
    for byte in note.bytes() {
        text = match (byte, leading_digits(text)) {
            (b'#' | b'%', (number, len @ 1..)) => {
                events = events.or((byte == b'%').then_some(number));
                &text[len..]
            }
            (b'#' | b'%', _) => return None,
            _ => text.strip_prefix(&[byte])?,
        };
    }
    Some(events)
}
