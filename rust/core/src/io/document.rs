//! Whole result files of first-order networks, for programs that have no arrays of their own.

use std::borrow::Cow;

use super::spelling::{FORMAT_VERSION, push_real};
use super::tree::{Column, Format, Listing, file_order, ranks};
use super::{Ids, NamedNetwork};
use crate::{Scored, Tree};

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
    let names = nodes.names();
    let columns = |order: &[u32]| {
        let leaves = || order.iter().map(|&leaf| leaf as usize);
        let ids = match &nodes.ids {
            Ids::Numbers(ids) => Column::Integers(leaves().map(|leaf| ids[leaf]).collect()),
            Ids::Texts(labels) => {
                let texts: Vec<&[u8]> = labels.iter().collect();
                Column::Texts(leaves().map(|leaf| Cow::Borrowed(texts[leaf])).collect())
            }
        };
        [Column::Texts(leaves().map(|leaf| Cow::Borrowed(names[leaf].as_bytes())).collect()), ids]
    };
    write_rows(format, tree, flows, columns, &mut out);
    out
}

/// Appends a row for each leaf. `columns` gives the names and the ids of the leaves in some order.
pub fn write_rows<'a>(
    format: Format,
    tree: &Tree,
    flows: &[f64],
    columns: impl FnOnce(&[u32]) -> [Column<'a>; 2],
    out: &mut Vec<u8>,
) {
    let order = file_order(&tree.leaf_module, flows);
    let modules = match format {
        Format::Clu => tree.top_numbers().into_iter().map(|number| number + 1).collect(),
        _ => tree.leaf_module.clone(),
    };
    let (module, flow): (Vec<u32>, Vec<f64>) =
        order.iter().map(|&leaf| (modules[leaf as usize], flows[leaf as usize])).unzip();
    let (parent, module_rank, [names, ids]) =
        (&tree.parent, &[vec![0], ranks(&tree.parent[1..])].concat(), columns(&order));
    Listing { parent, module_rank, module: &module, rank: &ranks(&module), flow: &flow, names, ids: vec![ids] }
        .write(format, out);
}
