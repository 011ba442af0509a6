//! Constraints on a partition. Nodes that must share a module become one unit, and the rest become [`Limits`].

use petgraph::unionfind::UnionFind;

use super::graph::Graph;
use super::limits::{Limits, Load};
use crate::error::ensure;
use crate::groups::{Groups, NONE, renumber, sizes};
use crate::objective::Rates;
use crate::{Error, Result};

/// What a partition must keep to. Sizes count the nodes, or states, of the finest modules.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Constraints {
    /// Every module at every level is connected by links, in either direction.
    pub connected: bool,
    /// A component with fewer nodes is a module of its own.
    pub min_size: usize,
    pub max_size: Option<usize>,
    /// For each node the number of a set that shares one finest module, or `u32::MAX`. May be empty.
    pub together: Vec<u32>,
    /// The same, but different sets never share a module at any level.
    pub fixed: Vec<u32>,
}

pub(super) fn refuse<T>(nodes: impl IntoIterator<Item = u32>, message: String) -> Result<T> {
    Err(Error::Nodes { message, nodes: nodes.into_iter().collect() })
}

/// Sets of leaves that share a module, numbered by their first leaf. A leaf that is free is a set too.
pub(super) struct Bundles {
    pub of: Vec<u32>,
    pub count: usize,
    /// The fixed class of each, or `NONE`.
    class: Vec<u32>,
}

impl Constraints {
    pub(super) fn is_free(&self) -> bool {
        !self.connected && !self.has_limits() && self.together.is_empty()
    }

    pub(super) fn has_limits(&self) -> bool {
        self.min_size > 1 || self.max_size.is_some() || !self.fixed.is_empty()
    }

    pub(super) fn validate(&self, leaves: usize) -> Result<()> {
        let (least, most) = (self.min_size.max(1), self.max_size.unwrap_or(usize::MAX));
        ensure!(least <= most, "The least module size is {least} and the largest {most}. Leave room between them.");
        for sets in [&self.together, &self.fixed].into_iter().filter(|sets| !sets.is_empty()) {
            ensure!(
                sets.len() == leaves && sets.iter().all(|&set| set == NONE || (set as usize) < leaves),
                "The sets of nodes do not fit the network. Give each of its {leaves} nodes a number below that."
            );
        }
        Ok(())
    }

    /// The sets that `together` and `fixed` make, joined where they overlap and by the pairs in `more`.
    pub(super) fn bundles(&self, leaves: usize, more: impl IntoIterator<Item = (u32, u32)>) -> Result<Bundles> {
        let mut sets = UnionFind::<u32>::new(leaves);
        for numbers in [&self.together, &self.fixed] {
            for members in Groups::new(numbers, numbers.len()).iter() {
                members.windows(2).for_each(|pair| _ = sets.union(pair[0], pair[1]));
            }
        }
        more.into_iter().for_each(|(a, b)| _ = sets.union(a, b));
        let mut of = sets.into_labeling();
        let count = renumber(&mut of, leaves).len();
        let mut first = vec![NONE; count];
        for (leaf, &class) in (0..).zip(&self.fixed).filter(|(_, class)| **class != NONE) {
            let first = &mut first[of[leaf as usize] as usize];
            *first = (*first).min(leaf);
            if self.fixed[*first as usize] != class {
                let message = "{nodes} are fixed in different modules, but must be together. Change one constraint.";
                return refuse([*first, leaf], message.into());
            }
        }
        let class = first.into_iter().map(|leaf| *self.fixed.get(leaf as usize).unwrap_or(&NONE)).collect();
        let most = self.max_size.unwrap_or(leaves);
        if let Some(bundle) = sizes(&of, count).iter().position(|&size| size as usize > most) {
            let members = (0..).zip(&of).filter_map(|(leaf, &own)| (own as usize == bundle).then_some(leaf));
            return refuse(
                members,
                format!("{{nodes}} must share a module, but are more than max_module_size={most}. Raise it."),
            );
        }
        Ok(Bundles { of, count, class })
    }

    /// The limits for units that are the bundles. Components below the least size are exempt from it, and closed to
    /// others. Those that may be one module become one bundle.
    pub(super) fn limits<R: Rates>(&self, leaves: &Graph<R>, bundles: &mut Bundles) -> Result<Limits> {
        let most = self.max_size.unwrap_or(usize::MAX).min(leaves.len()) as u32;
        let least = self.min_size.min(most as usize) as u32;
        let mut small = vec![None; leaves.len()];
        if least > 1 {
            let (mut component_of, count) = leaves.components(&vec![0; leaves.len()], 1);
            let mut tied = UnionFind::<u32>::new(count);
            let some = bundles.first_leaves();
            (0..leaves.len()).for_each(|leaf| {
                _ = tied.union(component_of[leaf], component_of[some[bundles.of[leaf] as usize] as usize])
            });
            crate::bulk::look_up(&mut component_of, &tied.into_labeling());
            let mut joined = Vec::new();
            for members in Groups::new(&component_of, count).iter().filter(|members| members.len() < self.min_size) {
                let mut classes = members.iter().map(|&leaf| bundles.class_of(leaf)).filter(|&class| class != NONE);
                let is_whole = classes.next().is_none_or(|first| classes.all(|class| class == first));
                joined.extend(members.windows(2).filter(|_| is_whole).map(|pair| (pair[0], pair[1])));
                members.iter().for_each(|&leaf| small[leaf as usize] = Some(is_whole));
            }
            if !joined.is_empty() {
                *bundles = self.bundles(leaves.len(), bundles.pairs().chain(joined))?;
            }
        }
        let (sizes, first) = (sizes(&bundles.of, bundles.count), bundles.first_leaves());
        let load = |bundle: usize| {
            let pinned = bundles.class[bundle] != NONE;
            match small[first[bundle] as usize] {
                None => Load::new(sizes[bundle], pinned),
                Some(true) => Load::new(most, pinned),
                Some(false) => Load::new(if pinned { most } else { 0 }, pinned),
            }
        };
        Ok(Limits { loads: (0..bundles.count).map(load).collect(), least, most })
    }

    /// Adds to each bundle that is not connected the leaves on short paths between its parts.
    pub(super) fn bridge<R: Rates>(&self, leaves: &Graph<R>, mut bundles: Bundles) -> Result<Bundles> {
        let mut before = vec![NONE; leaves.len()];
        loop {
            let (piece_of, _) = leaves.components(&bundles.of, bundles.count);
            let groups = Groups::new(&bundles.of, bundles.count);
            let (mut joined, mut taken) = (Vec::new(), vec![false; bundles.count]);
            for (bundle, members) in groups.iter().enumerate() {
                let home = |leaf: &&u32| piece_of[**leaf as usize] as usize == bundle;
                let Some(&lost) = members.iter().find(|leaf| !home(leaf)).filter(|_| !taken[bundle]) else { continue };
                let free = |leaf: u32| {
                    groups.of(bundles.of[leaf as usize] as usize).len() == 1 && bundles.class_of(leaf) == NONE
                };
                let unfixed = |leaf: u32| bundles.class_of(leaf) == NONE;
                let mut paths = |open: &dyn Fn(u32) -> bool| {
                    let open = |leaf: u32| bundles.of[leaf as usize] as usize == bundle || open(leaf);
                    shortest_paths(leaves, members, open, &mut before)
                };
                // Paths through other sets would join them to this one, so they come second.
                let found = paths(&|leaf| free(leaf) && !taken[bundles.of[leaf as usize] as usize]);
                let Some(found) =
                    found.or_else(|| paths(&unfixed)).or_else(|| paths(&|_| bundles.class[bundle] == NONE))
                else {
                    let message = "{nodes} must share a module, but no path was found that connects them. Leave out connected, or part them.";
                    return refuse([members[0], lost], message.into());
                };
                found.iter().for_each(|&leaf| taken[bundles.of[leaf as usize] as usize] = true);
                joined.extend(found.into_iter().map(|leaf| (members[0], leaf)));
            }
            if joined.is_empty() {
                return Ok(bundles);
            }
            bundles = self.bundles(leaves.len(), bundles.pairs().chain(joined))?;
        }
    }
}

/// The leaves on shortest paths through `open` leaves from the first of the `members` to all the others. `before` is
/// space, all `NONE`.
fn shortest_paths<R: Rates>(
    leaves: &Graph<R>,
    members: &[u32],
    open: impl Fn(u32) -> bool,
    before: &mut [u32],
) -> Option<Vec<u32>> {
    let (mut queue, mut next, mut missing) = (vec![members[0]], 0, members.len() - 1);
    before[members[0] as usize] = members[0];
    while next < queue.len() && missing > 0 {
        let leaf = queue[next];
        leaves.links(leaf as usize).for_each(|link| {
            if before[link.target as usize] == NONE && open(link.target) {
                before[link.target as usize] = leaf;
                missing -= usize::from(members.binary_search(&link.target).is_ok());
                queue.push(link.target);
            }
        });
        next += 1;
    }
    let mut found = Vec::new();
    for &member in members.iter().filter(|_| missing == 0) {
        let mut leaf = member;
        while before[leaf as usize] != NONE {
            found.push(leaf);
            leaf = std::mem::replace(&mut before[leaf as usize], NONE);
        }
    }
    queue.into_iter().for_each(|leaf| before[leaf as usize] = NONE);
    (missing == 0).then_some(found)
}

impl Bundles {
    fn class_of(&self, leaf: u32) -> u32 {
        self.class[self.of[leaf as usize] as usize]
    }

    pub fn first_leaves(&self) -> Vec<u32> {
        let mut first = vec![0; self.count];
        self.of.iter().enumerate().rev().for_each(|(leaf, &bundle)| first[bundle as usize] = leaf as u32);
        first
    }

    /// Pairs of leaves that tie the bundles together.
    fn pairs(&self) -> impl Iterator<Item = (u32, u32)> + use<'_> {
        let first = self.first_leaves();
        (0..).zip(&self.of).map(move |(leaf, &bundle)| (first[bundle as usize], leaf))
    }
}
