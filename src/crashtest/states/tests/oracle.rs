//! The models as the manual states them, with no thought for speed and no code of the real ones.
//!
//! It tries every subset of the pieces of the calls so far, keeps those that break no rule, and
//! plays each on plain maps and bytes.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use nandbed_fuse::{Ino, Kind};

use crate::crashtest::states::model::Model;

const PAGE: u64 = 4096;

pub type Name = (Ino, String);

#[derive(Clone, Debug)]
pub enum Step {
    Create(Name, Ino, Kind),
    /// Gives each name a new meaning.
    Names(Vec<(Name, Option<Ino>)>),
    Mode(Ino, u32),
    Resize(Ino, u64),
    Write(Ino, u64, Vec<u8>),
    Sync(Ino),
    SyncData(Ino),
    SyncWritten(Ino, Range<u64>),
    SyncEverything,
    Print,
}

/// What is at each path.
pub type Listing = BTreeMap<String, Seen>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    mode: u32,
    /// The first of its names, which tells links from copies.
    first_name: String,
    /// A file's runs of equal bytes, each with its length.
    runs: Option<Vec<(u8, usize)>>,
}

impl Seen {
    pub fn new(mode: u32, first_name: String, bytes: Option<&[u8]>) -> Seen {
        let runs =
            |bytes: &[u8]| bytes.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect();
        Seen { mode, first_name, runs: bytes.map(runs) }
    }
}

/// What reaches the flash whole or not at all.
#[derive(Clone, Debug)]
enum Piece {
    Names {
        names: Vec<(Name, Option<Ino>)>,
        moves_folder: bool,
        removes: Option<Ino>,
    },
    Mode(Ino, u32),
    Resize(Ino, u64),
    Bytes(Ino, u64, Vec<u8>),
    /// The new size that comes with the piece before it.
    Growth(Ino, u64),
}

#[derive(Clone, Default)]
struct World {
    names: BTreeMap<Name, Ino>,
    modes: BTreeMap<Ino, u32>,
    sizes: BTreeMap<Ino, u64>,
    /// May go on past a file's size.
    bytes: BTreeMap<Ino, Vec<u8>>,
}

impl World {
    fn play(&mut self, piece: &Piece) {
        match piece {
            Piece::Names { names, .. } => {
                for (name, meaning) in names {
                    self.names.remove(name);
                    self.names.extend(meaning.map(|ino| (name.clone(), ino)));
                }
            }
            Piece::Mode(ino, mode) => _ = self.modes.insert(*ino, *mode),
            Piece::Growth(ino, size) => _ = self.sizes.insert(*ino, *size),
            Piece::Resize(ino, size) => {
                self.sizes.insert(*ino, *size);
                self.bytes.entry(*ino).or_default().truncate(*size as usize);
            }
            Piece::Bytes(ino, offset, data) => {
                let (bytes, end) =
                    (self.bytes.entry(*ino).or_default(), *offset as usize + data.len());
                bytes.resize(bytes.len().max(end), 0);
                bytes[*offset as usize..end].copy_from_slice(data);
            }
        }
    }

    fn listing(&self, folders: &BTreeSet<Ino>) -> Listing {
        let (mut paths, mut unvisited) = (BTreeMap::new(), vec![(String::new(), Ino::ROOT)]);
        while let Some((prefix, folder)) = unvisited.pop() {
            for ((_, name), &ino) in self.names.iter().filter(|((parent, _), _)| *parent == folder)
            {
                paths.insert(format!("{prefix}{name}"), ino);
                unvisited.push((format!("{prefix}{name}/"), ino));
            }
        }
        let see = |ino: &Ino| {
            let mut bytes = self.bytes.get(ino).cloned().unwrap_or_default();
            bytes.resize(*self.sizes.get(ino).unwrap_or(&0) as usize, 0);
            let first_name = paths.iter().find(|(_, it)| *it == ino).unwrap().0.clone();
            let mode = *self.modes.get(ino).unwrap_or(&0o755);
            Seen::new(mode, first_name, (!folders.contains(ino)).then_some(&bytes))
        };
        paths.iter().map(|(path, ino)| (path.clone(), see(ino))).collect()
    }
}

/// Whether `later` can be on the flash only if `earlier` is. `are_neighbours` if none is between.
fn must_follow(model: Model, later: &Piece, earlier: &Piece, are_neighbours: bool) -> bool {
    use Piece::*;
    let is_ordered = model == Model::Ordered;
    match (later, earlier) {
        (Names { .. } | Mode(..) | Resize(..), Names { .. } | Mode(..) | Resize(..))
            if is_ordered =>
        {
            true
        }
        (Names { moves_folder: true, .. }, Names { moves_folder: true, .. }) => true,
        (Names { names, removes, .. }, Names { names: before, .. }) => {
            before.iter().any(|(name, _)| {
                names.iter().any(|(same, _)| same == name) || *removes == Some(name.0)
            })
        }
        (Mode(file, _), Mode(same, _)) | (Resize(file, _), Resize(same, _)) => file == same,
        (Bytes(file, at, _), Bytes(same, before, _)) => file == same && at / PAGE == before / PAGE,
        (Bytes(file, at, data), Resize(same, size)) => {
            is_ordered && file == same && at + data.len() as u64 > *size
        }
        (Growth(..), Bytes(..)) => is_ordered && are_neighbours,
        _ => false,
    }
}

/// Whether the sync `step` covers `piece`.
fn covers(model: Model, step: &Step, piece: &Piece) -> bool {
    use Piece::*;
    match (step, piece) {
        (Step::SyncEverything, _) => true,
        (
            Step::Sync(_) | Step::SyncData(_) | Step::SyncWritten(..),
            Names { .. } | Mode(..) | Resize(..),
        ) if model == Model::Ordered => true,
        (Step::Sync(folder), Names { names, .. }) => {
            names.iter().any(|(name, _)| name.0 == *folder)
        }
        (Step::Sync(file), Mode(same, _)) => file == same,
        (
            Step::Sync(file) | Step::SyncData(file),
            Bytes(same, ..) | Growth(same, _) | Resize(same, _),
        ) => file == same,
        (Step::SyncWritten(file, bytes), Bytes(same, at, _)) => {
            file == same && (bytes.start / PAGE..bytes.end.div_ceil(PAGE)).contains(&(at / PAGE))
        }
        _ => false,
    }
}

/// Where among `pieces` the size of `file` was last set.
fn last_size(pieces: &[Piece], file: Ino) -> Option<usize> {
    pieces
        .iter()
        .rposition(|it| matches!(it, Piece::Growth(ino, _) | Piece::Resize(ino, _) if *ino == file))
}

/// The pieces of `step`, when the program sees `now`.
fn pieces_of(step: &Step, now: &World, folders: &BTreeSet<Ino>) -> Vec<Piece> {
    match step.clone() {
        Step::Create(name, ino, _) => {
            vec![Piece::Names {
                names: vec![(name, Some(ino))],
                moves_folder: false,
                removes: None,
            }]
        }
        Step::Names(names) => {
            let moves_folder =
                names.iter().any(|(_, ino)| ino.is_some_and(|it| folders.contains(&it)));
            let mut old = names.iter().filter_map(|(name, _)| now.names.get(name).copied());
            let removes = old.find(|&old| names.iter().all(|(_, new)| *new != Some(old)));
            vec![Piece::Names { names, moves_folder, removes }]
        }
        Step::Mode(ino, mode) => vec![Piece::Mode(ino, mode)],
        Step::Resize(ino, size) => vec![Piece::Resize(ino, size)],
        Step::Write(ino, offset, data) => {
            let placed = Vec::from_iter((offset..).zip(data));
            let of_page = |page: &[(u64, u8)]| {
                let (start, end) = (page[0].0, page[0].0 + page.len() as u64);
                let bytes = Piece::Bytes(ino, start, page.iter().map(|&(_, byte)| byte).collect());
                let grows = end > *now.sizes.get(&ino).unwrap_or(&0);
                [bytes].into_iter().chain(grows.then_some(Piece::Growth(ino, end)))
            };
            placed.chunk_by(|one, next| one.0 / PAGE == next.0 / PAGE).flat_map(of_page).collect()
        }
        _ => Vec::new(),
    }
}

/// Every state that a cut of `steps` may leave, with how many bytes had been printed. The first
/// `initial` steps are durable.
pub fn allowed(model: Model, steps: &[Step], initial: usize) -> BTreeSet<(u64, Listing)> {
    let folders = BTreeSet::from_iter(steps.iter().filter_map(|step| match step {
        Step::Create(_, ino, Kind::Directory) => Some(*ino),
        _ => None,
    }));
    let mut start = World::default();
    for step in &steps[..initial] {
        pieces_of(step, &start, &folders).iter().for_each(|piece| start.play(piece));
    }

    // Sets of pieces are bits.
    let (mut now, mut pieces, mut follows, mut durable) =
        (start.clone(), Vec::new(), Vec::new(), 0_u32);
    let (mut states, mut printed) = (BTreeSet::new(), 0);
    for step in steps[initial..].iter().map(Some).chain([None]) {
        if let Some(Step::Print) = step {
            printed += 1;
            continue;
        }
        for kept in (0..1_u32 << pieces.len()).filter(|kept| kept & durable == durable) {
            let kept_pieces = (0..pieces.len()).filter(|piece| kept >> piece & 1 == 1);
            if kept_pieces.clone().all(|piece| follows[piece] & !kept == 0_u32) {
                let mut world = start.clone();
                kept_pieces.for_each(|piece| world.play(&pieces[piece]));
                states.insert((printed, world.listing(&folders)));
            }
        }

        let Some(step) = step else { break };
        let bit = |piece: Option<usize>| piece.map_or(0, |piece| 1_u32 << piece);
        for piece in pieces_of(step, &now, &folders) {
            let is_needed =
                |&it: &usize| must_follow(model, &piece, &pieces[it], it + 1 == pieces.len());
            let mut needed = (0..pieces.len()).filter(is_needed).map(|it| 1_u32 << it).sum::<u32>();
            if let Piece::Growth(file, _) = piece {
                needed |= bit(last_size(&pieces, file));
            }
            follows.push(needed);
            now.play(&piece);
            pieces.push(piece);
        }
        for (index, piece) in pieces.iter().enumerate() {
            durable |= u32::from(covers(model, step, piece)) << index;
        }
        if let Step::SyncWritten(file, _) = step {
            durable |= bit(last_size(&pieces, *file));
        }
    }
    states
}
