//! From a model's flow to the graph whose units are the leaves, or blocks of them.
//!
//! Rows are sorted and rates are rounded, so the graph does not depend on the order in which the links were given.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::gather::Gather;
use super::graph::Graph;
use super::rows::{Link, Rows};
use crate::flow::Flow;
use crate::groups::Groups;
use crate::math::rounded;
use crate::memory::room_for;
use crate::network::{Adjacency, BLOCK, Fill, Item, Links, Owners, Segment};
use crate::objective::{Leaf, Rates, Tags};
use crate::{Control, Model, Network, bulk};

/// One end of a link: twice the node at the far end, plus one if the link arrives from there.
type End = u32;

impl<R: Rates> Graph<R> {
    pub fn of_leaves(model: &Model, control: &Control) -> Self {
        let (flow, nodes) = (&model.flow, model.num_leaves());
        let totals: Vec<_> = flow.jumps.iter().map(|jumps| jumps.totals()).collect();
        let unit = |node, enter, exit| R::leaf(leaf(model, &totals, node, enter, exit));
        let (links, arrives) = (flow.links, End::from(!flow.undirected));
        // Where the source of a link tells its flow, only the ends are sorted; and even flows are not stored at all.
        let (units, links) = if !flow.depends_on_source_alone() {
            let fill = |rows: Range<usize>, items: &mut [[Link; 2]]| {
                let (mut rates, undirected) = ([0.0; BLOCK], flow.undirected);
                flow.links_into(rows.clone(), &mut rates[..rows.len()]);
                for ((item, ends), rate) in items.iter_mut().zip(far_ends(links, rows, 1, arrives)).zip(rates) {
                    *item = ends.map(|target| Link { target, flow: both_ways(undirected, rate) });
                }
            };
            let ends = sorted_ends(flow, control, &fill, |link| place_in_row(link.target), |link| link.flow.to_bits());
            weighted(ends, control, |link| link.target >> 1, |_, ends| ends, unit)
        } else if flow.is_even() {
            let fill = |rows, items: &mut [[u32; 2]]| {
                items.iter_mut().zip(far_ends(links, rows, 0, 0)).for_each(|(item, ends)| *item = ends)
            };
            let (ends, rate) = (sorted_ends(flow, control, &fill, |far| far, |_| ()), both_ways(true, flow.leaving(0)));
            if has_repeats(&ends, |far| far) {
                let link = move |_, far: u32| Link { target: far << 1, flow: rate };
                weighted(ends, control, |far| far, |first, ends| with_flows(first, ends, link), unit)
            } else {
                let unit = |node| unit(node, 0.0, ends.row(node).len() as f64 * f64::from(rate));
                (bulk::collect(nodes, unit), Rows::Even(ends, rate))
            }
        } else {
            let fill = |rows, items: &mut [[End; 2]]| {
                items.iter_mut().zip(far_ends(links, rows, 1, arrives)).for_each(|(item, ends)| *item = ends)
            };
            let ends = sorted_ends(flow, control, &fill, place_in_row, |_| ());
            let rates = &bulk::collect(nodes, |node| both_ways(flow.undirected, flow.leaving(node)))[..];
            let link = move |node: usize, end: End| Link {
                target: end,
                flow: rates[select_unpredictable(end & 1 == 1, end as usize >> 1, node)],
            };
            weighted(ends, control, |end| end >> 1, |first, ends| with_flows(first, ends, link), unit)
        };
        Self::new(units, Tags::of_leaves(model), links)
    }

    /// The contraction of the leaves into blocks, from the flow `between` them. Jumps and two codebooks need more.
    pub fn of_blocks(model: &Model, block_of: &[u32], between: &Network, control: &Control) -> Self {
        let (flow, count, links) = (&model.flow, between.num_nodes, Links::new(between));
        let fill = |rows: Range<usize>, items: &mut [[Link; 2]]| {
            for ((item, ends), row) in items.iter_mut().zip(far_ends(links, rows.clone(), 1, 1)).zip(rows) {
                let flow = both_ways(flow.undirected, between.weights.as_ref().map_or(1.0, |flows| flows[row]));
                *item = ends.map(|target| Link { target, flow });
            }
        };
        let ends = Adjacency::from_rows(count, Owners::Ends(links.sources, links.targets), control, &fill, &|_, _| ());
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

/// The flow of a link as the search keeps it.
#[inline(always)]
pub fn both_ways(undirected: bool, rate: f64) -> f32 {
    ((if undirected { 2.0 * rate } else { rate }) as f32).clamp(1e-36, 1e30)
}

/// For some rows, the far node as seen from the source and from the target, shifted, and the latter with a `mark`.
#[inline(always)]
fn far_ends(links: Links, rows: Range<usize>, shift: u32, mark: u32) -> impl Iterator<Item = [u32; 2]> {
    let ends = links.sources[rows.clone()].iter().zip(&links.targets[rows]);
    ends.map(move |(source, target)| [target << shift, source << shift | mark])
}

/// The order that the ends at a node have anyway if the links are sorted: those that arrive, then those that leave.
#[inline(always)]
fn place_in_row(end: End) -> u32 {
    (end ^ 1).rotate_right(1)
}

/// For each node, the items that `fill` gives for its links, in order of their `place` in the node's row and then of
/// their `rank`. Self-links never leave a module, and are dropped.
fn sorted_ends<T: Item, K: Ord>(
    flow: &Flow,
    control: &Control,
    fill: Fill<T>,
    place: impl Fn(T) -> u32 + Sync,
    rank: impl Fn(T) -> K + Sync,
) -> Adjacency<T> {
    let (Links { num_nodes, sources, targets, .. }, order) = (flow.links, flow.links.order());
    let is_sorted = order.by_both && (order.upwards || !flow.undirected);
    let sort = |_, segment: &mut Segment<T>| {
        for row in segment.rows_mut().take_while(|_| !is_sorted && !control.cancelled()) {
            let rises = |(&a, &b): (&T, &T)| place(a) < place(b);
            if !row.iter().zip(row.get(1..).unwrap_or_default()).fold(true, |all, pair| all & rises(pair)) {
                row.sort_unstable_by_key(|&item| place(item));
                let repeats = row.chunk_by_mut(|&a, &b| place(a) == place(b));
                repeats.for_each(|same| same.sort_unstable_by_key(|&item| rank(item)));
            }
        }
    };
    let owners = if order.by_source { Owners::SortedEnds(sources, targets) } else { Owners::Ends(sources, targets) };
    Adjacency::from_rows(num_nodes, owners, control, fill, &sort)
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
            let [exit, enter] = drop_marks(row);
            *rates = unit(node, enter, exit);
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

/// Turns ends into targets, and returns the flow of those that leave and of those that arrive.
#[inline(never)]
fn drop_marks(row: &mut [Link]) -> [f64; 2] {
    static SHARES: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];
    let mut sums = [0.0; 2];
    for Link { target, flow } in row {
        let shares = SHARES[(*target & 1) as usize];
        (sums, *target) = ([0, 1].map(|way| sums[way] + shares[way] * f64::from(*flow)), *target >> 1);
    }
    sums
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
    // The thread would keep room for all nodes, so targets are told apart by their last bits alone.
    const LABELS: u32 = 1 << 18;
    Gather::with(nodes.min(LABELS as usize), |gather| {
        for row in (0..nodes).step_by((nodes / 1000).max(32)).map(|node| ends.row(node)) {
            row.iter().for_each(|&item| gather.touch(target(item) % LABELS));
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
