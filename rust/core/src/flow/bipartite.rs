//! Bipartite flow: only visits to primary nodes are encoded.

use super::directed::{Visits, Walk};
use super::{Flow, FlowModel, FlowOptions, normalize, normalized};
use crate::error::ensure;
use crate::{Control, Result, bulk};

fn clear_features(values: &mut [f64], features: &[bool]) {
    values.iter_mut().zip(features).filter(|(_, feature)| **feature).for_each(|(value, _)| *value = 0.0);
}

/// Moves the flow of the feature nodes to their primary neighbours, and doubles the link flows, since a step between
/// two primary nodes takes two links.
pub(super) fn adjust(flow: &mut Flow, features: &[bool], options: &FlowOptions) -> Result<()> {
    if options.bipartite_teleportation && flow.undirected {
        flow.scale_links(2.0);
        return Ok(());
    }
    if options.skip_adjust_bipartite_flow || flow.links.len() == 0 {
        return Ok(());
    }
    let ways = if flow.undirected { 2.0 } else { 1.0 };
    let mut node = bulk::sums(flow.links.len(), features.len(), |row, sums| {
        let (source, target) = flow.links.ends(row);
        sums[if features[source] { target } else { source }] += ways * flow.step(row);
    });
    let own = if matches!(options.model, FlowModel::UndirDir | FlowModel::OutDirDir) { 0.5 } else { 1.0 };
    node.iter_mut().zip(&flow.node).for_each(|(new, old)| *new += own * old);
    clear_features(&mut node, features);
    ensure!(
        normalize(&mut node) > 0.0,
        "No flow reaches the primary nodes of this bipartite network. Read it as undirected, teleport with to_nodes, \
         or keep the flow on both sides with skip_adjust_bipartite_flow."
    );
    flow.node = node;
    flow.scale_links(2.0);
    for jumps in &mut flow.jumps {
        clear_features(&mut jumps.leave, features);
        clear_features(&mut jumps.land, features);
        let totals = jumps.totals();
        for node in 0..features.len() {
            jumps.land[node] = super::ratio(jumps.land[node], totals[jumps.class_of(node)].1);
        }
    }
    Ok(())
}

/// The walk that takes two links at a time and jumps between primary nodes only.
pub(super) fn two_step_visits(walk: &mut Walk, features: &[bool], control: &Control) -> Result<Visits> {
    clear_features(&mut walk.jumps.land, features);
    ensure!(
        walk.links.iter().any(|(source, _, _)| features[source]) && normalize(&mut walk.jumps.land) > 0.0,
        "bipartite_teleportation needs links both to and from the feature nodes, but they go one way only. \
         Leave the option out, or read the network as undirected."
    );
    let two_steps = |mass: &[f64]| walk.step(&walk.step(mass));
    let (rates, eigenvalue) = walk.settle(control, two_steps);
    let departures =
        rates.iter().zip(walk.step(&rates)).map(|(own, arrived)| 2.0 * eigenvalue * (own + arrived)).collect();
    Ok(Visits { departures, unrecorded: Some(normalized(two_steps(&rates))), recorded: rates })
}
