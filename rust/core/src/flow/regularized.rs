//! Regularized flow: the links plus a complete prior network, which is kept as products of two vectors.
//!
//! The prior weight from `u` to `v` is `strength * connectivity * out[u] * into[v] / mean`, where `out` and `into`
//! are the nodes' mean link weights and `mean` that of the network.

use super::{Classes, Factor, Flow, FlowModel, FlowOptions, Jumps, Prior, multiply, normalize, ratio, stationary};
use crate::network::Links;
use crate::{Control, Error, Network, Result};

/// Each node's mean link weight, or the smallest such for a node without links, and the mean over all links.
fn mean_weights(strengths: &[f64], degrees: &[usize]) -> (Vec<f64>, f64) {
    let mut means: Vec<f64> = strengths.iter().zip(degrees).map(|(&sum, &count)| ratio(sum, count as f64)).collect();
    let smallest = means.iter().copied().filter(|&mean| mean > 0.0).reduce(f64::min).unwrap_or(1.0);
    means.iter_mut().filter(|mean| **mean == 0.0).for_each(|mean| *mean = smallest);
    let overall = ratio(strengths.iter().sum(), degrees.iter().sum::<usize>() as f64);
    (means, if overall > 0.0 { overall } else { 1.0 })
}

/// The parts of the prior: which pairs each joins, and its connectivity towards each class.
fn parts(network: &Network, prior: Prior, self_links: bool) -> Result<Vec<(Option<Classes>, Vec<f64>)>> {
    let (nodes, physical) = (network.num_nodes as f64, network.num_physical() as f64);
    let threshold = |nodes: f64| ratio(nodes.max(1.0).ln(), if self_links { nodes } else { nodes - 1.0 });
    let uniform = (None, vec![if physical < nodes { physical.ln() / physical.powi(3) } else { threshold(nodes) }]);
    let missing = |what: &str| Error::Input(format!("This prior needs {what}. Give that, or use the uniform prior."));
    Ok(match prior {
        Prior::Uniform => vec![uniform],
        Prior::Bipartite => {
            let features = network.features.as_deref().ok_or_else(|| missing("a bipartite network"))?;
            let of: Vec<u32> = features.iter().map(|&feature| u32::from(feature)).collect();
            let right = of.iter().map(|&side| f64::from(side)).sum::<f64>();
            let connectivity = ratio(nodes.ln(), right.min(nodes - right));
            let to = of.iter().map(|side| 1 - side).collect();
            vec![(Some(Classes { count: 2, of, to }), vec![connectivity; 2])]
        }
        Prior::Metadata => {
            let labels = network.metadata.as_deref().ok_or_else(|| missing("metadata"))?;
            let mut sizes = vec![0.0; labels.iter().max().map_or(0, |&label| label as usize + 1)];
            labels.iter().for_each(|&label| sizes[label as usize] += 1.0);
            let classes = Classes { count: sizes.len(), of: labels.to_vec(), to: labels.to_vec() };
            vec![uniform, (Some(classes), sizes.into_iter().map(threshold).collect())]
        }
    })
}

pub(super) fn flow<'a>(
    network: &Network,
    links: Links<'a>,
    options: &FlowOptions,
    prior: Prior,
    control: &Control,
) -> Result<Flow<'a>> {
    let undirected = options.model == FlowModel::Undirected;
    let strengths = links.strengths(true, undirected);
    let (out, mean) = mean_weights(&strengths, &links.degrees(true, undirected, control));
    let into = match undirected {
        true => out.clone(),
        false => mean_weights(&links.strengths(false, true), &links.degrees(false, true, control)).0,
    };

    // `leave` holds prior weights for now. `total` is all weight out of a node, and `own` the part back to itself.
    let (mut total, mut own) = (strengths, vec![0.0; out.len()]);
    let mut all_jumps = Vec::new();
    for (classes, connectivity) in parts(network, prior, options.prior_self_links)? {
        let mut jumps = Jumps { leave: out.clone(), land: into.clone(), classes };
        let sums = jumps.totals();
        for node in 0..out.len() {
            let (of, to) = (jumps.class_of(node), jumps.class_to(node));
            jumps.leave[node] *= options.regularization_strength * connectivity[to] * sums[to].1 / mean;
            jumps.land[node] /= sums[of].1;
            total[node] += jumps.leave[node];
            if of == to && !options.prior_self_links {
                own[node] += jumps.leave[node] * jumps.land[node];
            }
        }
        all_jumps.push(jumps);
    }

    // The flow per unit of weight out of each node. Prior self-links do not change it but for a common factor.
    let mut factors =
        if undirected { vec![1.0; out.len()] } else { directed_factors(links, &total, &all_jumps, control) };
    let mut node: Vec<f64> = (0..out.len()).map(|node| factors[node] * (total[node] - own[node]).max(0.0)).collect();
    let sum = normalize(&mut node);
    factors.iter_mut().for_each(|factor| *factor = ratio(*factor, sum));
    all_jumps.iter_mut().for_each(|jumps| multiply(&mut jumps.leave, &factors));
    let factor = if undirected { Factor::Same(factors[0]) } else { Factor::BySource(factors) };
    Ok(Flow { jumps: all_jumps, ..Flow::from_parts(links, undirected, node, factor) })
}

fn directed_factors(links: Links, total: &[f64], prior: &[Jumps], control: &Control) -> Vec<f64> {
    let per_weight: Vec<f64> = total.iter().map(|&total| ratio(1.0, total)).collect();
    let mut chances = prior.to_vec();
    chances.iter_mut().for_each(|jumps| multiply(&mut jumps.leave, &per_weight));
    // With a prior of strength 0, a dangling node must still let the walker go.
    chances[0].leave.iter_mut().zip(total).filter(|(_, total)| **total == 0.0).for_each(|(leave, _)| *leave = 1.0);
    let mut rates = stationary::solve(links, &per_weight, &chances, control);
    multiply(&mut rates, &per_weight);
    rates
}
