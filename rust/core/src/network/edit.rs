//! Takes rows out of a network and adds others, in two parallel passes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Network;
use crate::crew;
use crate::error::ensure;
use crate::memory::room_for;
use crate::{Result, bulk};

const PIECE: usize = 1 << 15;

/// A change to the rows of a network. Its nodes have the numbers that hold after `renumber`.
#[derive(Clone, Debug)]
pub struct Edit<'a> {
    /// The new number of each old node, to make room for new ones.
    pub renumber: Option<&'a [u32]>,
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
        let fits = |numbers: &[u32]| numbers.len() == old.num_nodes && numbers.iter().all(|&at| (at as usize) < nodes);
        ensure!(
            self.renumber.map_or(old.num_nodes <= nodes, fits) && self.declared.is_none_or(|all| all.len() == nodes),
            "The edit is for other nodes. Give each of the {} old ones a number below {nodes}.",
            old.num_nodes
        );
        let pairs = || self.removed[0].iter().zip(self.removed[1]);
        let keys = || pairs().map(|(&a, &b)| key(a, b, self.either_way));
        let doomed: FxHashSet<u64> = keys().collect();
        // Nearly all rows are cleared by one look at this sieve.
        let mut sieve = vec![false; (128 * doomed.len().min(1 << 20) + 2).next_power_of_two()];
        let shift = u32::BITS - sieve.len().ilog2();
        let hole =
            move |a: u32, b: u32| ((a.wrapping_mul(0x9E37_79B9) ^ b).wrapping_mul(0x85EB_CA6B) >> shift) as usize;
        pairs().flat_map(|(&a, &b)| [hole(a, b), hole(b, a)]).for_each(|hole| sieve[hole] = true);

        let linked = bulk::collect(nodes, |node| AtomicBool::new(self.declared.is_none_or(|all| all[node])));
        let (flags, sieve) = (&linked[..], &sieve[..]);
        let link = move |node: u32| {
            if !flags[node as usize].load(Relaxed) {
                flags[node as usize].store(true, Relaxed);
            }
        };
        let (renumber, either_way) = (self.renumber, self.either_way);
        let sift = |(piece, (sources, targets)): (usize, (&[u32], &[u32]))| {
            let (mut gone, renumber, either_way, sieve, link, hole) =
                (Vec::new(), renumber, either_way, sieve, link, hole);
            let number = |node: u32| renumber.map_or(node, |numbers| numbers[node as usize]);
            for (row, (&source, &target)) in sources.iter().zip(targets).enumerate() {
                let (source, target) = (number(source), number(target));
                if sieve[hole(source, target)] && doomed.contains(&key(source, target, either_way)) {
                    gone.push((piece * PIECE + row, key(source, target, either_way)));
                } else {
                    link(source);
                    link(target);
                }
            }
            gone
        };
        let pieces = old.sources.par_chunks(PIECE).zip(old.targets.par_chunks(PIECE)).enumerate();
        let (gone, matched): (Vec<usize>, FxHashSet<u64>) = pieces.flat_map_iter(sift).unzip();
        self.added.sources.iter().chain(&*self.added.targets).for_each(|&node| link(node));

        let kept: Vec<bool> = linked.into_iter().map(AtomicBool::into_inner).collect();
        let kept = kept.contains(&false).then_some(kept);
        let after = |count: &mut u32, &kept: &bool| Some(std::mem::replace(count, *count + u32::from(kept)));
        let closed: Option<Vec<u32>> = kept.as_ref().map(|kept| kept.iter().scan(0, after).collect());
        let column = |old: &[u32], added: &[u32]| {
            let mut column = without(old, &gone, added.len());
            self.renumber.inspect(|numbers| bulk::look_up(&mut column, numbers));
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
