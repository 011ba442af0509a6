//! The flow between blocks of nodes, which stands for all links as long as the blocks stay whole.

use std::ops::Range;

use super::{Factor, Flow};
use crate::network::Links;
use crate::{Network, bulk, crew};

impl<'a> Flow<'a> {
    /// The network of `count` blocks whose weights are the flows between them. A pair may have several rows.
    pub fn between_blocks(&self, block_of: &[u32], count: usize) -> Network<'static> {
        let parts = if self.links.len() > 50_000 { 2 } else { 1 };
        let ties = crew::map(0..parts, |part| self.ties(block_of, bulk::share(part, parts, self.links.len()))).concat();
        let column = |end: usize| ties.iter().map(|tie| tie.0[end]).collect::<Vec<_>>();
        Network::new(count, column(0), column(1)).with_weights(ties.iter().map(|tie| tie.1).collect::<Vec<_>>())
    }

    /// The link flows of such a network.
    pub fn of_blocks(between: &'a Network, undirected: bool) -> Self {
        let links = Links::new(between);
        Self::from_parts(links, undirected, Vec::new(), Factor::Same(1.0 / links.scale))
    }

    /// The pairs that some rows join, with their flow. A small table sums most of those that repeat.
    fn ties(&self, block_of: &[u32], rows: Range<usize>) -> Vec<([u32; 2], f64)> {
        const BITS: u32 = 13;
        let (mut recent, mut ties, mut flows) = (vec![([0; 2], 0.0); 1 << BITS], Vec::new(), [0.0; 64]);
        let (links, undirected) = (self.links, self.undirected);
        for block in rows.clone().step_by(64).map(|first| first..rows.end.min(first + 64)) {
            self.links_into(block.clone(), &mut flows[..block.len()]);
            for row in links.crossing(block.clone(), block_of) {
                let (source, target) = links.ends(row);
                let (a, b) = (block_of[source], block_of[target]);
                let pair = if undirected { [a.min(b), a.max(b)] } else { [a, b] };
                let hash = (pair[0].wrapping_mul(0x9E37_79B9) ^ pair[1]).wrapping_mul(0x85EB_CA6B);
                let slot = &mut recent[(hash >> (32 - BITS)) as usize];
                if slot.0 != pair {
                    ties.extend(Some(std::mem::replace(slot, (pair, 0.0))).filter(|old| old.0 != [0; 2]));
                }
                slot.1 += flows[(row - block.start) % 64];
            }
        }
        ties.extend(recent.into_iter().filter(|tie| tie.0 != [0; 2]));
        ties
    }
}
