//! The graph that the search works on: leaves, blocks of leaves or whole modules, all called units.

use std::ops::Range;

use super::gather::Gather;
use super::groups::Groups;
use crate::network::{Adjacency, Segment};
use crate::objective::{Kind, Leaf, Rates, Tags};
use crate::prefetch::prefetch;
use crate::{Control, Model};

/// Graphs up to these sizes mostly stay in the cache, where prefetching only costs.
const CACHED_LINKS: usize = 1 << 16;
const CACHED_UNITS: usize = 1 << 17;

/// A link as seen from one end, with the flow of both directions. The flow is never zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub target: u32,
    pub flow: f32,
}

/// Lets a closure carry an attribute, which only arguments may.
fn inlined<F>(closure: F) -> F {
    closure
}

pub struct Graph<R> {
    pub units: Vec<R>,
    pub tags: Option<Tags>,
    links: Adjacency<Link>,
    /// Links count twice, once from each end.
    num_links: usize,
    /// Whether so many links lead to units far off in number that their labels will not be in the cache.
    scattered: bool,
}

impl<R: Rates> Graph<R> {
    fn new(units: Vec<R>, tags: Option<Tags>, links: Adjacency<Link>) -> Self {
        let (mut far, mut all) = (0, 0);
        for unit in (0..units.len()).step_by(units.len() / 1000 + 1).take_while(|_| units.len() > CACHED_UNITS) {
            let row = links.row(unit).iter().take(64);
            all += row.len();
            far += row.filter(|link| unit.abs_diff(link.target as usize) > CACHED_UNITS / 8).count();
        }
        Self { units, tags, num_links: links.num_items(), scattered: 5 * far > all, links }
    }

    pub fn of_leaves(model: &Model, control: &Control) -> Self {
        let flow = &model.flow;
        let ways = if flow.undirected { 2.0 } else { 1.0 };
        // At first, the sign tells an incoming link from an outgoing one.
        let ends = inlined(
            #[inline(always)]
            |row| {
                let (source, target) = flow.links.ends(row);
                let rate = ((ways * flow.link(row)) as f32).clamp(1e-36, 1e30);
                let end = |from, to: usize, flow| (from != to).then_some((from, Link { target: to as u32, flow }));
                [end(source, target, rate), end(target, source, -rate)]
            },
        );
        let totals: Vec<_> = flow.jumps.iter().map(|jumps| jumps.totals()).collect();
        let leaf = |node: usize, enter: f64, exit: f64| {
            let (enter, exit) =
                if flow.undirected { (0.5 * (enter + exit), 0.5 * (enter + exit)) } else { (enter, exit) };
            let mut leaf = Leaf { rate: flow.node[node], enter, exit, ..Leaf::default() };
            for (jumps, totals) in flow.jumps.iter().zip(&totals) {
                let (leave, land, to, of) =
                    (jumps.leave[node], jumps.land[node], jumps.class_to(node), jumps.class_of(node));
                let own = if to == of { leave * land } else { 0.0 };
                leaf.exit += leave * totals[to].1 - own;
                leaf.enter += land * totals[of].0 - own;
                if jumps.classes.is_none() {
                    (leaf.leave, leaf.land) = (leave, land);
                }
            }
            if let Some((features, mistaken)) = model.memory {
                leaf.first_share = if features[node] { mistaken } else { 1.0 - mistaken };
            }
            R::leaf(leaf)
        };
        let nodes = model.num_leaves();
        let mut units = vec![R::default(); nodes];
        let finish = |first: usize, segment: &mut Segment<Link>, units: &mut [R]| {
            for ((row, unit), node) in segment.rows_mut().zip(units).zip(first..) {
                let (mut signed, mut total) = (0.0, 0.0);
                for link in row {
                    signed += f64::from(link.flow);
                    link.flow = link.flow.abs();
                    total += f64::from(link.flow);
                }
                *unit = leaf(node, 0.5 * (total - signed), 0.5 * (total + signed));
            }
            merge_repeats(segment, nodes);
        };
        let links = Adjacency::from_rows_with(&mut units, flow.links.len(), control, ends, finish);
        Self::new(units, Tags::of_leaves(model), links)
    }

    pub fn len(&self) -> usize {
        self.units.len()
    }

    /// About the cost of one pass over the graph, in links.
    pub fn work(&self) -> usize {
        self.num_links + 8 * self.len()
    }

    #[inline(always)]
    pub fn links(&self, unit: usize) -> &[Link] {
        self.links.row(unit)
    }

    /// Prefetches for a walk over units, in the order in which a visit follows its pointers. `unit` gives the one that
    /// comes so many steps later, and `label_of` is what will be looked up for each neighbour. `next` gets the labels
    /// around the next unit, to prefetch what they lead to.
    #[inline(always)]
    pub fn look_ahead(&self, unit: impl Fn(usize) -> Option<u32>, label_of: &[u32], next: impl Fn(u32)) {
        if self.num_links < CACHED_LINKS {
            return;
        }
        let (Some(far), Some(near)) = (unit(8), unit(4)) else { return };
        self.links.prefetch_start(far as usize);
        prefetch(&self.units, far as usize);
        [0, 8, 16].into_iter().for_each(|place| prefetch(self.links(near as usize), place));
        if let (true, Some(second), Some(first)) = (self.scattered, unit(2), unit(1)) {
            self.links(second as usize).iter().take(64).for_each(|link| prefetch(label_of, link.target as usize));
            self.links(first as usize).iter().take(64).for_each(|link| next(label_of[link.target as usize]));
        }
    }

    /// The graph whose units are the `count` groups of `group_of`.
    pub fn contract(&self, group_of: &[u32], count: usize, control: &Control) -> Self {
        let groups = Groups::new(group_of, count);

        let (tags, jumps_inside) = self.tags.as_ref().map(|tags| tags.merge(groups.iter())).unzip();
        let mut units = vec![R::default(); count];
        let fill = |range: Range<usize>, units: &mut [R]| {
            let mut segment = Segment::with_capacity(range.len(), 4 * range.len());
            Gather::with(count, |gather| {
                for (group, sum) in range.zip(units) {
                    gather.touch(group as u32);
                    for place in groups.span(group..group + 1) {
                        let member = groups.members()[place];
                        self.look_ahead(
                            |ahead| groups.members().get(place + ahead).copied(),
                            group_of,
                            |label| gather.prefetch(label),
                        );
                        gather.add_links(self.links(member as usize), group_of);
                        let unit = &self.units[member as usize];
                        *sum = sum.with(unit, sum.jumps(unit));
                    }
                    let inside =
                        0.5 * gather.sum(group as u32) + jumps_inside.as_ref().map_or(0.0, |jumps| jumps[group]);
                    *sum = sum.with(&R::default(), inside);
                    gather.drain_links(group as u32, &mut segment.items);
                    segment.end_row();
                }
            });
            segment
        };
        let links = Adjacency::build(&mut units, self.work(), control, fill);
        Self::new(units, tags.and_then(|tags| tags.simplified(|_| true)), links)
    }

    /// Takes the units as modules, for the level above: entering one is what its codeword is used for, and nothing is
    /// shared or labelled.
    pub fn into_upper_level(mut self) -> Self {
        self.units.iter_mut().for_each(|unit| *unit = unit.as_unit());
        self.tags = self.tags.and_then(|tags| tags.simplified(|kind| kind == Kind::Jump));
        self
    }

    /// The members of some consecutive groups, in order, with the links inside each group. Units keep their enter and
    /// exit flows. `places` is [`Groups::places`].
    pub fn select(&self, groups: &Groups, places: &[u32], chosen: Range<usize>, control: &Control) -> Self {
        let span = groups.span(chosen.clone());
        let members = &groups.members()[span.clone()];
        let mut units = vec![R::default(); members.len()];
        let fill = |range: Range<usize>, units: &mut [R]| {
            let room: usize = members[range.clone()].iter().map(|&member| self.links(member as usize).len()).sum();
            let mut segment = Segment::with_capacity(range.len(), 0);
            let (mut items, mut len) = (vec![Link::default(); room], 0);
            let mut spans = chosen.clone().map(|group| groups.span(group..group + 1));
            let mut own = 0..0;

            for (local, unit) in range.zip(units) {
                while own.end <= span.start + local {
                    own = spans.next().expect("every member is in a group");
                }
                let member = members[local] as usize;
                self.look_ahead(|ahead| members.get(local + ahead).copied(), places, |_| ());
                *unit = self.units[member];
                for link in self.links(member) {
                    let place = places[link.target as usize];
                    items[len] = Link { target: place.wrapping_sub(span.start as u32), flow: link.flow };
                    len += usize::from(place.wrapping_sub(own.start as u32) < own.len() as u32);
                }
                segment.starts.push(len as u32);
            }
            items.truncate(len);
            segment.items = items;
            segment
        };
        let work = (self.work() as f64 * members.len() as f64 / self.len() as f64) as usize / 4;
        let links = Adjacency::build(&mut units, work, control, fill);
        Self::new(units, self.tags.as_ref().and_then(|tags| tags.select(chosen.map(|group| groups.of(group)))), links)
    }
}

/// Merges the repeated links of a segment, unless a sample of its rows shows too few for that to pay.
fn merge_repeats(segment: &mut Segment<Link>, nodes: usize) {
    Gather::with(nodes, |gather| {
        let mut merge = |row: &[Link], merged: &mut Segment<Link>| {
            row.iter().for_each(|link| gather.add(link.target, f64::from(link.flow)));
            gather.drain(|target, flow| merged.items.push(Link { target, flow: flow as f32 }));
            merged.end_row();
        };
        let (mut sample, mut given) = (Segment::with_capacity(0, 0), 0);
        for row in segment.rows().step_by(32) {
            given += row.len();
            merge(row, &mut sample);
        }
        if 10 * sample.items.len() < 9 * given {
            let mut merged = Segment::with_capacity(segment.starts.len(), segment.items.len());
            segment.rows().for_each(|row| merge(row, &mut merged));
            merged.items.shrink_to_fit();
            *segment = merged;
        }
    });
}
