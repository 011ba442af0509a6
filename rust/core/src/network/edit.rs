//! Takes rows out of a network and adds others, in two parallel passes.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use rustc_hash::FxHashSet;

use super::Network;
use crate::crew;
use crate::error::ensure;
use crate::memory::room_for;
use crate::{Result, bulk};

const PIECE: usize = 1 << 15;
/// The marks of a node: it is an end of a removed pair, and none of its links has been seen to stay.
const LOSING: u8 = 1;
const BARE: u8 = 2;

/// A change to the rows of a network. New nodes follow the old ones.
#[derive(Clone, Debug)]
pub struct Edit<'a> {
    /// Every row between one of these pairs goes.
    pub removed: [&'a [u32]; 2],
    /// Whether a pair also matches rows that run the other way.
    pub either_way: bool,
    /// The rows to append, and the number of nodes with the new ones.
    pub added: Network<'a>,
    /// The nodes that stay when they have no link; without this, all do.
    pub declared: Option<&'a [bool]>,
}

#[derive(Clone, Debug)]
pub struct Edited {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub weights: Option<Vec<f64>>,
    /// The removed pairs that matched no row.
    pub missing: Vec<u32>,
    /// Which nodes are left, if not all. The rows count only those.
    pub kept: Option<Vec<bool>>,
}

impl Edit<'_> {
    /// `old` must be a network that a [`Model`](crate::Model) accepts; otherwise this may panic.
    pub fn apply(&self, old: &Network) -> Result<Edited> {
        let nodes = self.added.num_nodes;
        self.added.validate()?;
        let are_nodes =
            |ends: &&[u32]| ends.len() == self.removed[0].len() && ends.iter().all(|&end| (end as usize) < nodes);
        ensure!(
            old.num_nodes <= nodes
                && self.declared.is_none_or(|all| all.len() == nodes)
                && self.removed.iter().all(are_nodes),
            "The edit is for other nodes. Count the {} old ones among its {nodes}, and remove only links between those.",
            old.num_nodes
        );
        let pairs = || self.removed[0].iter().zip(self.removed[1]);
        let keys = || pairs().map(|(&a, &b)| key(a, b, self.either_way));
        let doomed: FxHashSet<u64> = keys().collect();
        let marks = bulk::collect(nodes, |node| {
            AtomicU8::new(if self.declared.is_none_or(|all| all[node]) { 0 } else { BARE })
        });
        self.removed.iter().copied().flatten().for_each(|&node| _ = marks[node as usize].fetch_or(LOSING, Relaxed));
        let link = |node: u32| {
            if marks[node as usize].load(Relaxed) & BARE != 0 {
                marks[node as usize].fetch_and(!BARE, Relaxed);
            }
        };
        let sift = |(piece, (sources, targets)): (usize, (&[u32], &[u32]))| {
            let (mut gone, mut row) = (Vec::new(), 0);
            while let Some(more) = next_marked(&sources[row..], &targets[row..], &marks) {
                row += more + 1;
                let ends = [sources[row - 1], targets[row - 1]];
                match key(ends[0], ends[1], self.either_way) {
                    key if doomed.contains(&key) => gone.push((piece * PIECE + row - 1, key)),
                    _ => ends.into_iter().for_each(link),
                }
            }
            gone
        };
        let pieces = old.sources.chunks(PIECE).zip(old.targets.chunks(PIECE)).enumerate();
        let (gone, matched): (Vec<usize>, FxHashSet<u64>) = crew::map(pieces, sift).into_iter().flatten().unzip();
        self.added.sources.iter().chain(&*self.added.targets).for_each(|&node| link(node));

        let kept: Vec<bool> = marks.into_iter().map(|mark| mark.into_inner() & BARE == 0).collect();
        let kept = kept.contains(&false).then_some(kept);
        let after = |count: &mut u32, &kept: &bool| Some(std::mem::replace(count, *count + u32::from(kept)));
        let closed: Option<Vec<u32>> = kept.as_ref().map(|kept| kept.iter().scan(0, after).collect());
        let column = |old: &[u32], added: &[u32]| {
            let mut column = without(old, &gone, added.len());
            column.extend(added);
            closed.as_ref().inspect(|numbers| bulk::look_up(&mut column, numbers));
            column
        };
        let weights = || {
            let (rows, added) = (old.sources.len() - gone.len(), self.added.sources.len());
            let mut all = old.weights.as_ref().map_or_else(|| vec![1.0; rows], |all| without(all, &gone, added));
            all.extend(self.added.weights.as_deref().unwrap_or_default());
            all.resize(rows + added, 1.0);
            all
        };
        let ((sources, targets), weights) = crew::join(
            || crew::join(|| column(&old.sources, &self.added.sources), || column(&old.targets, &self.added.targets)),
            || (old.weights.is_some() || self.added.weights.is_some()).then(weights),
        );
        let missing = (0..).zip(keys()).filter_map(|(pair, key)| (!matched.contains(&key)).then_some(pair)).collect();
        Ok(Edited { sources, targets, weights, missing, kept })
    }
}

/// The first row that may have to go, or that would keep a node.
#[inline(never)]
fn next_marked(sources: &[u32], targets: &[u32], marks: &[AtomicU8]) -> Option<usize> {
    sources.iter().zip(targets).position(|(&source, &target)| {
        marks[source as usize].load(Relaxed) + marks[target as usize].load(Relaxed) > LOSING
    })
}

fn key(a: u32, b: u32, either_way: bool) -> u64 {
    let (a, b) = if either_way { (a.min(b), a.max(b)) } else { (a, b) };
    u64::from(a) << 32 | u64::from(b)
}

/// A copy without some rows, in rising order, and with room for `more`.
fn without<T: Copy>(column: &[T], gone: &[usize], more: usize) -> Vec<T> {
    let (mut kept, mut start) = (room_for(column.len() - gone.len() + more), 0);
    for &end in gone.iter().chain(&[column.len()]) {
        kept.extend_from_slice(&column[start..end]);
        start = end + 1;
    }
    kept
}
