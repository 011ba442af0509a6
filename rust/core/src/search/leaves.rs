//! From a model's flow to the graph whose units are the leaves, or blocks of them.
//!
//! Rows are sorted and rates are rounded, so the graph does not depend on the order in which the links were given.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::gather::Gather;
use super::graph::Graph;
use super::rows::{Link, Rows};
use crate::crew;
use crate::flow::Flow;
use crate::groups::Groups;
use crate::math::{flow_if, rounded};
use crate::memory::room_for;
use crate::network::{Adjacency, Item, Links, Segment};
use crate::objective::{Leaf, Rates, Tags};
use crate::{Control, Model, bulk};

/// One end of a link: twice the node at the far end, plus one if the link arrives from there.
type End = u32;

impl<R: Rates> Graph<R> {
    pub fn of_leaves(model: &Model, control: &Control) -> Self {
        let (flow, nodes) = (&model.flow, model.num_leaves());
        let totals: Vec<_> = flow.jumps.iter().map(|jumps| jumps.totals()).collect();
        let unit = |node, enter, exit| R::leaf(leaf(model, &totals, node, enter, exit));
        let mark = |node: usize, arrives: bool| (node as End) << 1 | End::from(arrives && !flow.undirected);
        // Where the ends of a link tell its flow, only they are sorted; and even flows are not stored at all.
        let (units, links) = if !flow.depends_on_ends_alone() {
            let item = inlined(
                #[inline(always)]
                |far: usize, arrives, row| Link { target: mark(far, arrives), flow: both_ways(flow, flow.link(row)) },
            );
            let mut ends = ends(flow.links, control, item);
            sort_rows(&mut ends, |node, link| (place_in_row(node, link.target), link.flow.to_bits()), control);
            weighted(ends, control, |link| link.target >> 1, |_, ends| ends, unit)
        } else if flow.is_even() {
            let mut ends = ends(flow.links, control, |far, _, _| far as u32);
            let rate = both_ways(flow, flow.between((0, 0)));
            sort_rows(&mut ends, |_, far| far, control);
            if has_repeats(&ends, |far| far) {
                weighted(
                    ends,
                    control,
                    |far| far,
                    |first, ends| with_flows(first, ends, |_, far| Link { target: far << 1, flow: rate }),
                    unit,
                )
            } else {
                let unit = |node| unit(node, 0.0, ends.row(node).len() as f64 * f64::from(rate));
                (bulk::collect(nodes, unit), Rows::Even(ends, rate))
            }
        } else {
            let mut ends = ends(flow.links, control, |far, arrives, _| mark(far, arrives));
            sort_rows(&mut ends, place_in_row, control);
            let link = |node: usize, end: End| {
                let ends = select_unpredictable(end & 1 == 1, (end as usize >> 1, node), (node, end as usize >> 1));
                Link { target: end, flow: both_ways(flow, flow.between(ends)) }
            };
            weighted(ends, control, |end| end >> 1, |first, ends| with_flows(first, ends, link), unit)
        };
        Self::new(units, Tags::of_leaves(model), links)
    }

    /// The contraction of the leaves into `count` blocks. Most often, the links inside a block need never be stored.
    pub fn of_blocks(model: &Model, block_of: &[u32], count: usize, control: &Control) -> Self {
        let flow = &model.flow;
        if R::JUMPS || R::PARTS > 1 {
            return Self::of_leaves(model, control).contract(block_of, count, control);
        }
        let parts = if flow.links.len() > 50_000 { 2 } else { 1 };
        let ties =
            crew::map(0..parts, |part| between_blocks(flow, block_of, bulk::share(part, parts, flow.links.len())))
                .concat();
        let ends = Adjacency::from_rows(count, ties.len(), control, |row| {
            let ([source, target], rate) = ties[row];
            let link = |target| Link { target, flow: both_ways(flow, rate) };
            [Some((source as usize, link(target << 1))), Some((target as usize, link(source << 1 | 1)))]
        });
        let rates = bulk::sums(block_of.len(), count, |leaf, sums| sums[block_of[leaf] as usize] += flow.node[leaf]);
        let unit = |block: usize, enter: f64, exit: f64| {
            let (enter, exit) =
                if flow.undirected { (0.5 * (enter + exit), 0.5 * (enter + exit)) } else { (enter, exit) };
            R::leaf(Leaf { rate: rates[block], enter, exit, ..Leaf::default() })
        };
        let (units, links) = weighted(ends, control, |link| link.target >> 1, |_, ends| ends, unit);
        let tags = Tags::of_leaves(model).map(|tags| tags.merge(Groups::new(block_of, count).iter()).0);
        Self::new(units, tags.and_then(|tags| tags.simplified(|_| true)), links)
    }
}

/// The flow of some rows between different blocks. A small table sums most of the pairs that repeat.
fn between_blocks(flow: &Flow, block_of: &[u32], rows: Range<usize>) -> Vec<([u32; 2], f64)> {
    const BITS: u32 = 13;
    let (mut recent, mut ties) = (vec![([0; 2], 0.0); 1 << BITS], Vec::new());
    for first in rows.clone().step_by(64) {
        for row in flow.links.crossing(first..rows.end.min(first + 64), block_of) {
            let (source, target) = flow.links.ends(row);
            let (a, b) = (block_of[source], block_of[target]);
            let pair = if flow.undirected { [a.min(b), a.max(b)] } else { [a, b] };
            let slot = &mut recent
                [((pair[0].wrapping_mul(0x9E37_79B9) ^ pair[1]).wrapping_mul(0x85EB_CA6B) >> (32 - BITS)) as usize];
            if slot.0 != pair {
                ties.extend(Some(std::mem::replace(slot, (pair, 0.0))).filter(|old| old.0 != [0; 2]));
            }
            slot.1 += flow.link(row);
        }
    }
    ties.extend(recent.into_iter().filter(|tie| tie.0 != [0; 2]));
    ties
}

/// Lets a closure carry an attribute.
fn inlined<F: Fn(usize, bool, usize) -> Link>(item: F) -> F {
    item
}

/// The flow of a link as the search keeps it.
#[inline(always)]
fn both_ways(flow: &Flow, rate: f64) -> f32 {
    ((if flow.undirected { 2.0 * rate } else { rate }) as f32).clamp(1e-36, 1e30)
}

/// For each node, an `item` for each of its links, made from the far node, whether the link arrives, and the
/// row. Self-links never leave a module, and are dropped.
fn ends<T: Item>(links: Links, control: &Control, item: impl Fn(usize, bool, usize) -> T + Sync) -> Adjacency<T> {
    Adjacency::from_rows(
        links.num_nodes,
        links.len(),
        control,
        #[inline(always)]
        |row| {
            let (source, target) = links.ends(row);
            let (out, back) = (item(target, false, row), item(source, true, row));
            if source == target { [None; 2] } else { [Some((source, out)), Some((target, back))] }
        },
    )
}

/// The order that the ends at a node have anyway if the links are sorted: those that arrive from earlier nodes, those
/// that leave, and those that arrive from later nodes.
#[inline(always)]
fn place_in_row(node: usize, end: End) -> u32 {
    let class = select_unpredictable(end & 1 == 0, 1, 2 * u32::from(end as usize >> 1 > node));
    class << 30 | end >> 1
}

/// `key` gets the node and an item of its row.
fn sort_rows<T: Item, K: Ord>(ends: &mut Adjacency<T>, key: impl Fn(usize, T) -> K + Sync, control: &Control) {
    let shift = ends.shift;
    crew::each(ends.segments.iter_mut().enumerate(), |(index, segment)| {
        for (row, node) in segment.rows_mut().zip(index << shift..).take_while(|_| !control.cancelled()) {
            if !row.is_sorted_by_key(|&item| key(node, item)) {
                row.sort_unstable_by_key(|&item| key(node, item));
            }
        }
    });
}

/// The rows of the nodes from `first` on, with a `link` for each node and end.
#[inline(always)]
fn with_flows(first: usize, ends: Segment<End>, link: impl Fn(usize, End) -> Link) -> Segment<Link> {
    let mut items = room_for(ends.items.len());
    ends.rows().zip(first..).for_each(|(row, node)| items.extend(row.iter().map(|&end| link(node, end))));
    Segment { starts: ends.starts, items }
}

/// The units and their links, from items with a `far` node. `to_links` gives a segment's ends their flows, and `unit`
/// gets a node with its enter and exit flow.
fn weighted<R: Rates, T: Item>(
    ends: Adjacency<T>,
    control: &Control,
    far: impl Fn(T) -> u32,
    to_links: impl Fn(usize, Segment<T>) -> Segment<Link> + Sync,
    unit: impl Fn(usize, f64, f64) -> R + Sync,
) -> (Vec<R>, Rows) {
    let (nodes, merges) = (ends.num_rows(), has_repeats(&ends, far));
    let rewrite = |first: usize, ends: Segment<T>, units: &mut [R]| {
        let mut segment = to_links(first, ends);
        for ((row, rates), node) in segment.rows_mut().zip(units).zip(first..) {
            let (mut enter, mut total) = (0.0, 0.0);
            for Link { target, flow } in row {
                enter += f64::from(flow_if(*target & 1 == 1, *flow));
                total += f64::from(*flow);
                *target >>= 1;
            }
            *rates = unit(node, enter, total - enter);
        }
        if merges {
            merge_repeats(&mut segment, nodes);
        }
        segment
    };
    let mut units = bulk::collect(nodes, |_| R::default());
    let links = ends.map(&mut units, control, rewrite);
    (units, Rows::Weighted(links))
}

/// A node's rates, from the flow along its links and the `totals` of each kind of jump.
#[inline]
fn leaf(model: &Model, totals: &[Vec<(f64, f64)>], node: usize, enter: f64, exit: f64) -> Leaf {
    let flow = &model.flow;
    let (enter, exit) = if flow.undirected { (0.5 * (enter + exit), 0.5 * (enter + exit)) } else { (enter, exit) };
    let mut leaf = Leaf { rate: rounded(flow.node[node]), enter, exit, ..Leaf::default() };
    for (jumps, totals) in flow.jumps.iter().zip(totals) {
        let (leave, land) = (rounded(jumps.leave[node]), rounded(jumps.land[node]));
        let (to, of) = (jumps.class_to(node), jumps.class_of(node));
        let own = if to == of { leave * land } else { 0.0 };
        leaf.exit += leave * rounded(totals[to].1) - own;
        leaf.enter += land * rounded(totals[of].0) - own;
        if jumps.classes.is_none() {
            (leaf.leave, leaf.land) = (leave, land);
        }
    }
    if let Some((features, mistaken)) = model.memory {
        leaf.first_share = if features[node] { mistaken } else { 1.0 - mistaken };
    }
    leaf
}

/// Whether a sample of the rows shows so many repeated links that merging them pays.
fn has_repeats<T: Item>(ends: &Adjacency<T>, target: impl Fn(T) -> u32) -> bool {
    let (nodes, mut given, mut distinct) = (ends.num_rows(), 0, 0);
    Gather::with(nodes, |gather| {
        for row in (0..nodes).step_by((nodes / 1000).max(32)).map(|node| ends.row(node)) {
            row.iter().for_each(|&item| gather.touch(target(item)));
            given += row.len();
            gather.drain(|_, _| distinct += 1);
        }
    });
    10 * distinct < 9 * given
}

fn merge_repeats(Segment { starts, items }: &mut Segment<Link>, nodes: usize) {
    Gather::with(nodes, |gather| {
        let (mut start, mut len) = (0, 0);
        for end in &mut starts[1..] {
            items[start..*end as usize].iter().for_each(|link| gather.add(link.target, f64::from(link.flow)));
            gather.drain(|target, flow| {
                items[len] = Link { target, flow: flow as f32 };
                len += 1;
            });
            start = std::mem::replace(end, len as u32) as usize;
        }
        items.truncate(len);
        items.shrink_to_fit();
    });
}
