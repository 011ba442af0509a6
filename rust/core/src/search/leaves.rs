//! From a model's flow to the graph whose units are the leaves, or blocks of them.
//!
//! Rows are sorted and rates are rounded, so the graph does not depend on the order in which the links were given.

use std::hint::select_unpredictable;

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
            let item = |far, arrives, row| Link { target: mark(far, arrives), flow: both_ways(flow, flow.link(row)) };
            let mut ends = ends(flow.links, nodes, |node| node, control, item);
            sort_rows(&mut ends, |link| u64::from(link.target) << 32 | u64::from(link.flow.to_bits()), control);
            weighted(ends, control, |link| link.target, |link, _| link.flow, unit)
        } else if flow.is_even() {
            let (mut ends, rate) = (
                ends(flow.links, nodes, |node| node, control, |far, _, _| far as u32),
                both_ways(flow, flow.between((0, 0))),
            );
            if 10 * sort_rows(&mut ends, |far| far, control) < ends.num_items() {
                let unit = |node| unit(node, 0.0, ends.row(node).len() as f64 * f64::from(rate));
                (bulk::collect(nodes, unit), Rows::Even(ends, rate))
            } else {
                weighted(ends, control, |far| far << 1, |_, _| rate, unit)
            }
        } else {
            let mut ends = ends(flow.links, nodes, |node| node, control, |far, arrives, _| mark(far, arrives));
            sort_rows(&mut ends, |end| end, control);
            weighted(ends, control, |end| end, |_, ends| both_ways(flow, flow.between(ends)), unit)
        };
        Self::new(units, Tags::of_leaves(model), links)
    }

    /// The contraction of the leaves into `count` blocks. Most often, the links inside a block need never be stored.
    pub fn of_blocks(model: &Model, block_of: &[u32], count: usize, control: &Control) -> Self {
        let flow = &model.flow;
        if R::JUMPS || R::PARTS > 1 {
            return Self::of_leaves(model, control).contract(block_of, count, control);
        }
        let item = |far: usize, arrives, row| Link {
            target: (far as End) << 1 | End::from(arrives),
            flow: both_ways(flow, flow.link(row)),
        };
        let ends = ends(flow.links, count, |node| block_of[node] as usize, control, item);
        let rates = bulk::sums(block_of.len(), count, |leaf, sums| sums[block_of[leaf] as usize] += flow.node[leaf]);
        let merge = |first: usize, ends: Segment<Link>, units: &mut [R]| {
            let mut segment = Segment::with_capacity(units.len(), 0);
            Gather::with(count, |gather| {
                for ((row, unit), block) in ends.rows().zip(units).zip(first..) {
                    let (mut enter, mut total) = (0.0, 0.0);
                    gather.touch(block as u32);
                    for link in row {
                        gather.add(link.target >> 1, link.flow.into());
                        enter += f64::from(flow_if(link.target & 1 == 1, link.flow));
                        total += f64::from(link.flow);
                    }
                    let enter = if flow.undirected { 0.5 * total } else { enter };
                    *unit = R::leaf(Leaf { rate: rates[block], enter, exit: total - enter, ..Leaf::default() });
                    gather.drain_links(block as u32, &mut segment.items);
                    segment.end_row();
                }
            });
            segment
        };
        let mut units = bulk::collect(count, |_| R::default());
        let links = Rows::Weighted(ends.map(&mut units, control, merge));
        let tags = Tags::of_leaves(model).map(|tags| tags.merge(Groups::new(block_of, count).iter()).0);
        Self::new(units, tags.and_then(|tags| tags.simplified(|_| true)), links)
    }
}

/// The flow of a link as the search keeps it.
#[inline(always)]
fn both_ways(flow: &Flow, rate: f64) -> f32 {
    ((if flow.undirected { 2.0 * rate } else { rate }) as f32).clamp(1e-36, 1e30)
}

/// For each of `count` units, an `item` for each of its links, made from the far unit, whether the link arrives, and the
/// row. Links inside a unit never leave a module, and are dropped.
fn ends<T: Item>(
    links: Links,
    count: usize,
    unit_of: impl Fn(usize) -> usize + Sync,
    control: &Control,
    item: impl Fn(usize, bool, usize) -> T + Sync,
) -> Adjacency<T> {
    Adjacency::from_rows(
        count,
        links.len(),
        control,
        #[inline(always)]
        |row| {
            let (source, target) = links.ends(row);
            let (source, target) = (unit_of(source), unit_of(target));
            let (out, back) = (item(target, false, row), item(source, true, row));
            [(source, out), (target, back)].map(|end| (source != target).then_some(end))
        },
    )
}

/// Sorts each row, and returns the number of items that repeat the one before.
fn sort_rows<T: Item, K: Ord>(ends: &mut Adjacency<T>, key: impl Fn(T) -> K + Sync, control: &Control) -> usize {
    let sort = |row: &mut [T]| {
        if row.windows(2).fold(true, |rises, pair| rises & (key(pair[0]) < key(pair[1]))) {
            return 0;
        }
        row.sort_unstable_by_key(|&item| key(item));
        row.windows(2).filter(|pair| key(pair[0]) == key(pair[1])).count()
    };
    let sort_all = |segment: &mut Segment<T>| if control.cancelled() { 0 } else { segment.rows_mut().map(sort).sum() };
    crew::map(ends.segments.iter_mut(), sort_all).iter().sum()
}

/// The units and their links, from sorted items with their `end` and their `flow`, which also gets the link's source and
/// target. Items with the same far node are merged. `unit` gets a node with its enter and exit flow.
fn weighted<R: Rates, T: Item>(
    ends: Adjacency<T>,
    control: &Control,
    end: impl Fn(T) -> End + Sync,
    flow: impl Fn(T, (usize, usize)) -> f32 + Sync,
    unit: impl Fn(usize, f64, f64) -> R + Sync,
) -> (Vec<R>, Rows) {
    let rewrite = |first: usize, ends: Segment<T>, units: &mut [R]| {
        let (mut segment, mut len) = (Segment::with_capacity(units.len(), 0), 0);
        segment.items = room_for(ends.items.len());
        segment.items.resize(ends.items.len(), Link::default());
        for ((row, rates), node) in ends.rows().zip(units).zip(first..) {
            let (mut enter, mut total, mut sum, mut last) = (0.0, 0.0, 0.0, u32::MAX);
            for &item in row {
                let (arrives, target) = (end(item) & 1 == 1, end(item) >> 1);
                let flow = flow(item, select_unpredictable(arrives, (target as usize, node), (node, target as usize)));
                enter += f64::from(flow_if(arrives, flow));
                total += f64::from(flow);
                sum = f64::from(flow) + select_unpredictable(target == last, sum, 0.0);
                len += usize::from(target != last);
                (segment.items[len - 1], last) = (Link { target, flow: sum as f32 }, target);
            }
            segment.starts.push(len as u32);
            *rates = unit(node, enter, total - enter);
        }
        segment.items.truncate(len);
        segment.items.shrink_to_fit();
        segment
    };
    let mut units = bulk::collect(ends.num_rows(), |_| R::default());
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
