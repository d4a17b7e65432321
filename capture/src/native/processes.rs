//! The end of a chunk of requests, which says who made them. It follows all that release 0.1.0
//! reads, so that release passes over it.

use super::column::{Cursor, put_varint};
use crate::limits::{MAX_PROCESS_NAME_BYTES, MAX_PROCESSES};
use crate::{ProcessId, ProcessNames};

/// The processes of the requests that are not yet written.
#[derive(Default)]
pub(super) struct PendingProcesses {
    names: ProcessNames,
    names_written: usize,
    /// The request of the chunk from which each process takes over.
    turns: Vec<(usize, ProcessId)>,
}

impl PendingProcesses {
    /// Says that the chunk's requests from `first_request` on are by `name`. True if that is a change.
    pub fn set(&mut self, first_request: usize, name: &str) -> bool {
        let name = &name[..name.floor_char_boundary(MAX_PROCESS_NAME_BYTES)];
        let process = self.names.id(name.as_bytes());
        let is_change = self.turns.last().is_none_or(|&(_, latest)| latest != process);
        if is_change {
            self.turns.pop_if(|&mut (first, _)| first == first_request);
            self.turns.push((first_request, process));
        }
        is_change
    }

    /// Ends the `body` of a chunk. The latest process goes on into the next.
    pub fn append_to(&mut self, body: &mut Vec<u8>) {
        let start = body.len();
        let new_names = &self.names.all()[self.names_written..];
        put_varint(body, new_names.len() as u64);
        for name in new_names {
            put_varint(body, name.len() as u64);
            body.extend_from_slice(name.as_bytes());
        }
        self.names_written += new_names.len();
        let mut previous = 0;
        for &(first, process) in &self.turns {
            put_varint(body, (first - previous) as u64);
            put_varint(body, process.0.into());
            previous = first;
        }
        self.turns = Vec::from_iter(self.turns.last().map(|&(_, process)| (0, process)));
        body.extend(((body.len() - start) as u32).to_le_bytes());
    }
}

/// The processes of the chunk that is being read.
#[derive(Default)]
pub(super) struct ChunkProcesses {
    /// Of this chunk and all before it.
    pub names: Vec<String>,
    by_request: Vec<ProcessId>,
}

impl ChunkProcesses {
    /// Who made these `requests` of the chunk. Empty if the trace does not say.
    pub fn of(&self, requests: std::ops::Range<usize>) -> &[ProcessId] {
        self.by_request.get(requests).unwrap_or_default()
    }

    /// Reads the end of a `body` that holds so many `requests`. `None` if it is malformed.
    pub fn read(&mut self, body: &[u8], requests: usize) -> Option<()> {
        let (body, &len) = body.split_last_chunk()?;
        let position = body.len().checked_sub(u32::from_le_bytes(len) as usize)?;
        let mut cursor = Cursor { body, position };
        for _ in 0..cursor.varint()? {
            let name = cursor.text().filter(|_| self.names.len() < MAX_PROCESSES)?;
            self.names.push(name.to_owned());
        }
        self.by_request.clear();
        let mut process = ProcessId::UNKNOWN;
        while !cursor.is_at_end() {
            let room = (requests - self.by_request.len()) as u64;
            let count = cursor.varint().filter(|&count| count <= room)?;
            self.by_request.extend(std::iter::repeat_n(process, count as usize));
            process = ProcessId(cursor.varint().filter(|&id| id < self.names.len() as u64)? as u32);
        }
        self.by_request.resize(requests, process);
        (!self.names.is_empty()).then_some(())
    }
}
