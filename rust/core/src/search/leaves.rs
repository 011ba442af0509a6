//! From a model's flow to the graph whose units are the leaves.

use std::hint::select_unpredictable;

use super::gather::Gather;
use super::graph::Graph;
use super::rows::{Link, Rows};
use crate::math::flow_if;
use crate::memory::room_for;
use crate::network::{Adjacency, Item, Links, Segment};
use crate::objective::{Leaf, Rates, Tags};
use crate::{Control, Model, bulk};

/// Marks the far end of a link that arrives.
const ARRIVES: u32 = 1 << 31;

impl<R: Rates> Graph<R> {
    pub fn of_leaves(model: &Model, control: &Control) -> Self {
        let flow = &model.flow;
        let ways = if flow.undirected { 2.0 } else { 1.0 };
        let rounded = |rate: f64| ((ways * rate) as f32).clamp(1e-36, 1e30);
        let totals: Vec<_> = flow.jumps.iter().map(|jumps| jumps.totals()).collect();
        let unit = |node, enter, exit| R::leaf(leaf(model, &totals, node, enter, exit));
        // Where the ends of a link tell its flow, only they are sorted; and even flows are not stored at all.
        let (units, links) = if !flow.depends_on_ends_alone() {
            let ends =
                ends(flow.links, ARRIVES, control, |far, row| Link { target: far, flow: rounded(flow.link(row)) });
            weighted(ends, control, |link| link.target, |link, _| link.flow, unit)
        } else {
            let ends = ends(flow.links, if flow.is_even() { 0 } else { ARRIVES }, control, |far, _| far);
            if flow.is_even() && !has_repeats(&ends, |far| far) {
                let rate = rounded(flow.between((0, 0)));
                let unit = |node| unit(node, 0.0, ends.row(node).len() as f64 * f64::from(rate));
                (bulk::collect(model.num_leaves(), unit), Rows::Even(ends, rate))
            } else {
                weighted(ends, control, |far| far, |_, ends| rounded(flow.between(ends)), unit)
            }
        };
        Self::new(units, Tags::of_leaves(model), links)
    }
}

/// For each node, an `item` for each of its links, made from the far end and the row. The far end has `mark` set if the
/// link arrives. Self-links never leave a module, and are dropped.
fn ends<T: Item>(links: Links, mark: u32, control: &Control, item: impl Fn(u32, usize) -> T + Sync) -> Adjacency<T> {
    Adjacency::from_rows(
        links.num_nodes,
        links.len(),
        control,
        #[inline(always)]
        |row| {
            let (source, target) = links.ends(row);
            let (out, back) = (item(target as u32, row), item(source as u32 | mark, row));
            [(source, out), (target, back)].map(|end| (source != target).then_some(end))
        },
    )
}

/// The units and their links, from each item's `far` end and its `flow`, which also gets the link's source and target.
/// `unit` gets a node with its enter and exit flow.
fn weighted<R: Rates, T: Item>(
    ends: Adjacency<T>,
    control: &Control,
    far: impl Fn(T) -> u32 + Sync,
    flow: impl Fn(T, (usize, usize)) -> f32 + Sync,
    unit: impl Fn(usize, f64, f64) -> R + Sync,
) -> (Vec<R>, Rows) {
    let (nodes, merges) = (ends.num_rows(), has_repeats(&ends, |item| far(item) & !ARRIVES));
    let rewrite = |first: usize, ends: Segment<T>, units: &mut [R]| {
        let mut items = room_for(ends.items.len());
        for ((row, rates), node) in ends.rows().zip(units).zip(first..) {
            let (mut enter, mut total) = (0.0, 0.0);
            items.extend(row.iter().map(|&item| {
                let (arrives, target) = (far(item) & ARRIVES != 0, far(item) & !ARRIVES);
                let flow = flow(item, select_unpredictable(arrives, (target as usize, node), (node, target as usize)));
                enter += f64::from(flow_if(arrives, flow));
                total += f64::from(flow);
                Link { target, flow }
            }));
            *rates = unit(node, enter, total - enter);
        }
        let mut segment = Segment { starts: ends.starts, items };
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
    let mut leaf = Leaf { rate: flow.node[node], enter, exit, ..Leaf::default() };
    for (jumps, totals) in flow.jumps.iter().zip(totals) {
        let (leave, land, to, of) = (jumps.leave[node], jumps.land[node], jumps.class_to(node), jumps.class_of(node));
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
