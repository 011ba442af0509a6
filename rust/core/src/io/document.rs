//! Whole result files, for programs without the Python package.

use std::borrow::Cow;

use super::spelling::{FORMAT_VERSION, push_real};
use super::tree::{Column, Format, Listing, file_order, ranks};
use super::{Ids, NamedNetwork};
use crate::Scored;

/// The text of a file. A clu file has the top modules. `remarks` become comments, except in CSV.
pub fn document(format: Format, scored: &Scored, flows: &[f64], nodes: &NamedNetwork, remarks: &[String]) -> Vec<u8> {
    let (tree, mut out) = (&scored.tree, Vec::new());
    if format != Format::Csv {
        let (version, levels, top) = (env!("CARGO_PKG_VERSION"), scored.num_levels(), scored.num_top_modules());
        out.extend(format!("# mapeq {version} format {FORMAT_VERSION}\n").bytes());
        remarks.iter().for_each(|remark| {
            out.extend([b"# ", &super::Spelling::Escaped.of(remark.as_bytes())[..], b"\n"].concat())
        });
        out.extend(format!("# partitioned into {levels} levels with {top} top modules\n# codelength ").bytes());
        push_real(scored.codelength, &mut out);
        out.extend(b" bits\n");
    }
    out.extend(match format {
        Format::Tree => &b"# path flow name node_id\n"[..],
        Format::Clu => b"# module level 1\n# node_id module flow\n",
        Format::Csv => b"path,flow,name,node_id\n",
    });
    let order = file_order(&tree.leaf_module, flows);
    let leaves = || order.iter().map(|&leaf| leaf as usize);
    let module_rank = [vec![0], ranks(&tree.parent[1..])].concat();
    let modules = match format {
        Format::Clu => tree.top_modules().into_iter().map(|top| module_rank[top as usize]).collect(),
        _ => tree.leaf_module.clone(),
    };
    let module: Vec<u32> = leaves().map(|leaf| modules[leaf]).collect();
    let ids = match &nodes.ids {
        Ids::Numbers(ids) => Column::Integers(leaves().map(|leaf| ids[leaf]).collect()),
        Ids::Texts(labels) => {
            let texts: Vec<&[u8]> = labels.iter().collect();
            Column::Texts(leaves().map(|leaf| Cow::Borrowed(texts[leaf])).collect())
        }
    };
    let names = nodes.names();
    let names = Column::Texts(leaves().map(|leaf| Cow::Borrowed(names[leaf].as_bytes())).collect());
    let flow: Vec<f64> = leaves().map(|leaf| flows[leaf]).collect();
    let (parent, rank) = (&tree.parent, &ranks(&module));
    Listing { parent, module_rank: &module_rank, module: &module, rank, flow: &flow, names, ids: vec![ids] }
        .write(format, &mut out);
    out
}
