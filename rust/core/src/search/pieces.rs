//! The connected pieces of groups of units.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::graph::Graph;
use super::rows::Row;
use crate::crew;
use crate::groups::{Groups, NONE};
use crate::math::scaled;
use crate::objective::Rates;

/// The work, in links, of the groups that one task searches.
const TASK: usize = 30_000;
/// Once one member in this many is found, each of the others soon comes to a link to one of them, unless the graph is
/// sparse. So they look for one, this many times.
const MANY_FOUND: usize = 3;
const ROUNDS: usize = 3;
/// The piece of all units outside the group.
const OUTSIDE: u32 = NONE - 1;

impl<R: Rates> Graph<R> {
    /// Appends to `order` the units that can be reached from `first`, until it has `most`. `enter` marks a unit, and
    /// says whether it is allowed and new.
    #[inline(always)]
    pub fn reach(&self, first: u32, order: &mut Vec<u32>, most: usize, mut enter: impl FnMut(u32) -> bool) {
        let mut next = order.len();
        order.extend(enter(first).then_some(first));
        while next < order.len() && order.len() < most {
            self.links(order[next] as usize).for_each(|link| {
                if enter(link.target) {
                    order.push(link.target);
                }
            });
            next += 1;
        }
    }

    /// For each group that is not connected, the component of each member and their number.
    pub fn scattered_groups(&self, groups: &Groups) -> Vec<(usize, Vec<u32>, usize)> {
        let places = groups.places(self.len());
        let search = |run: Range<usize>| {
            let mut search = Search { places: &places, ..Search::default() };
            let scattered = |group: usize| {
                let members = groups.of(group);
                let count = search.run(self, members, groups.span(group..group + 1).start as u32);
                (count > 1).then(|| (group, search.piece_of[..members.len()].to_vec(), count))
            };
            run.filter(|&group| groups.of(group).len() > 1).filter_map(scattered).collect::<Vec<_>>()
        };
        crew::map(groups.runs(scaled(TASK, self.len(), self.work()).max(1)).into_iter(), search).concat()
    }

    /// The connected pieces of `count` groups, and their number. The first piece of a group keeps its number.
    pub fn components(&self, group_of: &[u32], mut count: usize) -> (Vec<u32>, usize) {
        let (groups, mut piece_of) = (Groups::new(group_of, count), group_of.to_vec());
        for (group, component_of, pieces) in self.scattered_groups(&groups) {
            for (&unit, component) in groups.of(group).iter().zip(component_of).filter(|(_, component)| *component > 0)
            {
                piece_of[unit as usize] = count as u32 + component - 1;
            }
            count += pieces - 1;
        }
        (piece_of, count)
    }
}

/// A breadth-first search of one group after another.
#[derive(Default)]
struct Search<'a> {
    /// [`Groups::places`], and that of the group's first member.
    places: &'a [u32],
    start: u32,
    /// For each member, and then for all units outside.
    piece_of: Vec<u32>,
    /// The members that have a piece, as they were found, and how many they are.
    found: Vec<u32>,
    len: usize,
}

impl<'a> Search<'a> {
    /// Finds the piece of each member, and returns their number.
    fn run<R: Rates>(&mut self, graph: &Graph<R>, members: &[u32], start: u32) -> usize {
        self.found.resize(self.found.len().max(members.len() + 1), 0);
        self.piece_of.clear();
        self.piece_of.resize(members.len(), NONE);
        self.piece_of.push(OUTSIDE);
        (self.start, self.len) = (start, 0);
        let (mut count, mut rounds) = (0, if graph.is_sparse() { 0 } else { ROUNDS });
        for (first, &unit) in members.iter().enumerate() {
            if self.piece_of[first] != NONE {
                continue;
            }
            let mut next = self.len;
            self.add(first, unit, count);
            while next < self.len && self.len < members.len() {
                if rounds > 0 && MANY_FOUND * self.len > members.len() {
                    self.join_those_linked(graph, members, count);
                    rounds -= 1;
                } else {
                    self.found.get(next + 2).inspect(|&&unit| graph.prefetch(unit as usize));
                    self.enlist(graph.links(self.found[next] as usize), count);
                    next += 1;
                }
            }
            count += 1;
        }
        count as usize
    }

    fn add(&mut self, member: usize, unit: u32, piece: u32) {
        (self.piece_of[member], self.found[self.len], self.len) = (piece, unit, self.len + 1);
    }

    /// Gives the place of any unit in `piece_of`.
    #[inline(always)]
    fn locator(&self) -> impl Fn(usize) -> usize + use<'a> {
        let (places, start, last) = (self.places, self.start, self.piece_of.len() - 1);
        move |unit| (places[unit].wrapping_sub(start) as usize).min(last)
    }

    /// Adds to a `piece` the targets that have none yet.
    #[inline(never)]
    fn enlist(&mut self, links: Row, piece: u32) {
        let (locate, mut len) = (self.locator(), self.len);
        let (piece_of, found) = (&mut self.piece_of[..], &mut self.found[..]);
        links.with_each(locate, |link, place| {
            let is_new = piece_of[place] == NONE;
            (found[len], len) = (link.target, len + usize::from(is_new));
            piece_of[place] = select_unpredictable(is_new, piece, piece_of[place]);
        });
        self.len = len;
    }

    /// Adds to a `piece` the members that have a link into it.
    #[inline(never)]
    fn join_those_linked<R: Rates>(&mut self, graph: &Graph<R>, members: &[u32], piece: u32) {
        let locate = self.locator();
        for (member, &unit) in members.iter().enumerate() {
            members.get(member + 4).inspect(|&&unit| graph.prefetch(unit as usize));
            let is_linked = || graph.links(unit as usize).any(|target| self.piece_of[locate(target)] == piece);
            if self.piece_of[member] == NONE && is_linked() {
                self.add(member, unit, piece);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use petgraph::unionfind::UnionFind;
    use proptest::prelude::*;

    use super::*;
    use crate::objective::Undirected;
    use crate::{Control, FlowOptions, Model, Network, Objective};

    proptest! {
        /// Links between groups make the graph dense, however few there are inside them.
        #[test]
        fn pieces_are_those_that_links_inside_the_groups_join(count in 1..40u32, links in 1..900usize, seed: u64) {
            const UNITS: u32 = 120;
            let (mut random, control) = (fastrand::Rng::with_seed(seed), Control::default());
            let [sources, targets] = [0; 2].map(|_| Vec::from_iter((0..links).map(|_| random.u32(..UNITS))));
            let group_of = Vec::from_iter((0..UNITS).map(|unit| unit % count));
            let mut joined = UnionFind::new(UNITS as usize);
            for (&a, &b) in sources.iter().zip(&targets).filter(|&(a, b)| a % count == b % count) {
                joined.union(a, b);
            }
            let network = Network::new(UNITS as usize, sources, targets);
            let model = Model::new(&network, &FlowOptions::default(), Objective::default(), &control).unwrap();
            let (mut found, pieces) = Graph::<Undirected>::of_leaves(&model, &control).components(&group_of, count as usize);
            let mut expected = joined.into_labeling();
            prop_assert_eq!(crate::groups::renumber(&mut expected, UNITS as usize).len(), pieces);
            crate::groups::renumber(&mut found, pieces);
            prop_assert_eq!(found, expected);
        }
    }
}
