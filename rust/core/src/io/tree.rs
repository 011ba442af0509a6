//! The tree format: one row of `path flow "name" id` for each node.

use std::io::{Result, Write};

use super::NamedNetwork;
use crate::Scored;

/// Writes the nodes depth first, and those of one module by falling flow.
pub fn write_tree(mut out: impl Write, scored: &Scored, node_flows: &[f64], nodes: &NamedNetwork) -> Result<()> {
    let tree = &scored.tree;
    writeln!(out, "# mapeq-native {}", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "# partitioned into {} levels with {} top modules", scored.num_levels(), scored.num_top_modules())?;
    writeln!(out, "# codelength {:.9} bits\n# path flow name node_id", scored.codelength)?;
    let mut children = vec![0u32; tree.parent.len()];
    let mut next_rank = |module: u32| {
        children[module as usize] += 1;
        children[module as usize]
    };
    let mut paths = vec![String::new()];
    for &parent in &tree.parent[1..] {
        paths.push(format!("{}{}:", paths[parent as usize], next_rank(parent)));
    }
    let mut order: Vec<usize> = (0..node_flows.len()).collect();
    order.sort_by(|&a, &b| tree.leaf_module[a].cmp(&tree.leaf_module[b]).then(node_flows[b].total_cmp(&node_flows[a])));
    for node in order {
        let (module, id) = (tree.leaf_module[node], nodes.id(node));
        let quote = if id.contains([' ', '\t']) { "\"" } else { "" };
        let (path, flow) = (&paths[module as usize], node_flows[node]);
        writeln!(out, "{path}{} {flow:.5e} \"{}\" {quote}{id}{quote}", next_rank(module), nodes.name(node))?;
    }
    out.flush()
}
