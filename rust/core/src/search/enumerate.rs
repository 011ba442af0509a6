//! The best flat partition of a handful of leaves under constraints, by trying all. Constraints can leave so few
//! partitions that no move leads from one to another.

use super::constraints::Bundles;
use super::graph::Graph;
use super::kernel::Parent;
use super::limits::{Limits, Load};
use crate::math::plogp;
use crate::objective::Rates;

/// This many leaves have 115,975 partitions.
pub const FEW_LEAVES: usize = 10;

/// A set of leaves, one bit each.
type Set = usize;

/// The cost and the enter flows of a set as a module, if it is allowed.
type Priced = Option<(f64, [f64; 2])>;

fn leaves_in(set: Set) -> Vec<u32> {
    (0..FEW_LEAVES as u32).filter(|leaf| set >> leaf & 1 == 1).collect()
}

/// The module of each leaf, or nothing if the constraints cannot be met.
pub fn best_partition<R: Rates>(
    leaves: &Graph<R>,
    root: Parent,
    bundles: &Bundles,
    limits: &Limits,
    connected: bool,
) -> Option<Vec<u32>> {
    let is_allowed = |set: Set, members: &[u32]| {
        let mut inside: Vec<u32> = members.iter().map(|&leaf| bundles.of[leaf as usize]).collect();
        inside.sort_unstable();
        inside.dedup();
        let add = |sum: Load, &bundle: &u32| {
            Some(limits.loads[bundle as usize]).filter(|&load| limits.fits(sum, load)).map(|load| sum.with(load))
        };
        let (mut order, mut unseen) = (Vec::new(), set);
        leaves.reach(members[0], &mut order, members.len(), |leaf| {
            let is_new = unseen >> leaf & 1 == 1;
            unseen &= !(1 << leaf);
            is_new
        });
        bundles.of.iter().filter(|bundle| inside.contains(bundle)).count() == members.len()
            && inside.iter().try_fold(Load::default(), add).is_some_and(|load| !limits.is_short(load))
            && (unseen == 0 || !connected)
    };
    let price = |set: Set| {
        let members = leaves_in(set);
        if set == 0 || !is_allowed(set, &members) {
            return None;
        }
        let mut rates = R::default();
        for &leaf in &members {
            let linked = leaves.links(leaf as usize).flow_to(|other| other < leaf as usize && set >> other & 1 == 1);
            rates = rates.with(&leaves.units[leaf as usize], linked + rates.jumps(&leaves.units[leaf as usize]));
        }
        let tags = leaves.tags.as_ref().map(|tags| tags.merge([&members[..]].into_iter()));
        let (tags, jumps) = tags.map_or((0.0, 0.0), |(tags, jumps)| (tags.cost(), jumps[0]));
        let rates = rates.with(&R::default(), jumps);
        Some((
            rates.cost() + tags + root.module_cost,
            [0, 1].map(|part| if part < R::PARTS { rates.part(part).enter } else { 0.0 }),
        ))
    };
    let prices: Vec<Priced> = (0..1 << leaves.len()).map(price).collect();
    let mut best = (f64::INFINITY, None);
    extend(&prices, root, prices.len() - 1, (0.0, [0.0; 2]), &mut Vec::new(), &mut best);
    let sets = best.1?;
    Some((0..leaves.len()).map(|leaf| sets.iter().take_while(|&set| set >> leaf & 1 == 0).count() as u32).collect())
}

/// Tries every way to part the leaves that are `left`, beside the sets `chosen` so far with their `sums`.
fn extend(
    prices: &[Priced],
    root: Parent,
    left: Set,
    sums: (f64, [f64; 2]),
    chosen: &mut Vec<Set>,
    best: &mut (f64, Option<Vec<Set>>),
) {
    if left == 0 {
        let cost = sums.0 + plogp(sums.1[0]) + plogp(sums.1[1]) + root.penalty(chosen.len());
        if cost < best.0 {
            *best = (cost, Some(chosen.clone()));
        }
        return;
    }
    let (first, others) = (left & left.wrapping_neg(), left & (left - 1));
    for more in std::iter::successors(Some(others), |&more| Some(more.checked_sub(1)? & others)) {
        let Some((cost, enter)) = prices[first | more] else { continue };
        chosen.push(first | more);
        extend(
            prices,
            root,
            others & !more,
            (sums.0 + cost, [0, 1].map(|part| sums.1[part] + enter[part])),
            chosen,
            best,
        );
        chosen.pop();
    }
}
