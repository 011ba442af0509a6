//! The strongly connected components of a directed network, in waves: all links into a component come from earlier
//! waves, so the components of one wave are independent.

use std::ops::Range;

use super::stationary::Incoming;
use crate::Control;
use crate::groups::Groups;
use crate::network::Adjacency;

/// Marks a node whose component is complete. The other bits hold its wave.
const DONE: u32 = 1 << 31;

pub(super) struct Waves {
    /// Component by component, each in rising order.
    pub nodes: Vec<u32>,
    /// 0, and where each component ends in `nodes`.
    ends: Vec<u32>,
    waves: Groups,
}

/// A node on the path of the depth-first search.
struct Step<'a, L> {
    number: u32,
    /// The lowest number that it reaches, and the highest mark.
    low: u32,
    high: u32,
    links: &'a [L],
}

impl Waves {
    /// The waves of the `wanted` nodes and all upstream of them: Tarjan's algorithm along incoming links, without
    /// recursion. Incomplete if cancelled.
    pub fn new<L: Incoming>(incoming: &Adjacency<L>, wanted: impl Fn(usize) -> bool, control: &Control) -> Self {
        let count = incoming.num_rows();
        // 0 before a node is reached, then one more than its place in `open`, then its mark.
        let mut numbers = vec![0u32; count];
        let (mut open, mut path) = (Vec::<u32>::new(), Vec::new());
        let (mut nodes, mut ends, mut wave_of) = (Vec::with_capacity(count), vec![0], Vec::new());
        for root in (0..count).filter(|&node| wanted(node)) {
            let mut next = (numbers[root] == 0).then_some(root);
            while !control.cancelled() {
                if let Some(node) = next.take() {
                    open.push(node as u32);
                    let number = open.len() as u32;
                    numbers[node] = number;
                    path.push(Step { number, low: number, high: DONE - 1, links: incoming.row(node) });
                }
                let Some(step) = path.last_mut() else { break };
                let (mut low, mut high, mut links) = (step.low, step.high, step.links.iter());
                for link in &mut links {
                    let other = numbers[link.source()];
                    if other == 0 {
                        next = Some(link.source());
                        break;
                    }
                    (low, high) = (low.min(other), high.max(other));
                }
                (step.low, step.high, step.links) = (low, high, links.as_slice());
                if next.is_some() {
                    continue;
                }
                if low == step.number {
                    high += 1;
                    let members = &mut open[low as usize - 1..];
                    members.sort_unstable();
                    members.iter().for_each(|&node| numbers[node as usize] = high);
                    nodes.extend(open.drain(low as usize - 1..));
                    ends.push(nodes.len() as u32);
                    wave_of.push(high - DONE);
                }
                path.pop();
                if let Some(parent) = path.last_mut() {
                    (parent.low, parent.high) = (parent.low.min(low), parent.high.max(high));
                }
            }
        }
        let waves = Groups::new(&wave_of, wave_of.iter().max().map_or(0, |&last| last as usize + 1));
        Self { nodes, ends, waves }
    }

    /// The components of each wave.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.waves.iter()
    }

    /// Where a component lies in `nodes`.
    pub fn span(&self, component: u32) -> Range<usize> {
        self.ends[component as usize] as usize..self.ends[component as usize + 1] as usize
    }
}
