//! The rows of tree, clu and CSV files.

use std::borrow::Cow;

use super::spelling::{Spelling, push_integer, push_real};
use crate::groups::Groups;

/// One value for each row.
#[derive(Clone, Debug)]
pub enum Column<'a> {
    Integers(Cow<'a, [i64]>),
    Reals(Cow<'a, [f64]>),
    Texts(Vec<Cow<'a, [u8]>>),
}

impl Column<'_> {
    pub fn push(&self, row: usize, spelling: Spelling, out: &mut Vec<u8>) {
        match self {
            Self::Integers(values) => push_integer(values[row], out),
            Self::Reals(values) => push_real(values[row], out),
            Self::Texts(texts) => spelling.push(&texts[row], out),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `path flow "name" ids`
    Tree,
    /// The first id, the module's number, the flow, and the other ids.
    Clu,
    /// The columns of a tree, with commas.
    Csv,
}

/// The leaves in the order of a file: module by module, and by falling flow in each.
pub fn file_order(leaf_module: &[u32], leaf_flow: &[f64]) -> Vec<u32> {
    let modules = leaf_module.iter().max().map_or(0, |&last| last as usize + 1);
    let mut order = Groups::new(leaf_module, modules).members().to_vec();
    for leaves in order.chunk_by_mut(|&a, &b| leaf_module[a as usize] == leaf_module[b as usize]) {
        leaves.sort_by(|&a, &b| leaf_flow[b as usize].total_cmp(&leaf_flow[a as usize]));
    }
    order
}

/// The number of each item among those with the same parent, from 1.
pub fn ranks(parents: &[u32]) -> Vec<u32> {
    let mut counts = vec![0; parents.iter().max().map_or(0, |&last| last as usize + 1)];
    let next = |&parent: &u32| {
        counts[parent as usize] += 1;
        counts[parent as usize]
    };
    parents.iter().map(next).collect()
}

/// Some rows of a file.
#[derive(Clone, Debug)]
pub struct Listing<'a> {
    /// The parent of each module, and its number among its siblings.
    pub parent: &'a [u32],
    pub module_rank: &'a [u32],
    /// Each row's bottom module, or in a clu file the number to print.
    pub module: &'a [u32],
    /// Each row's number in its module.
    pub rank: &'a [u32],
    pub flow: &'a [f64],
    pub names: Column<'a>,
    pub ids: Vec<Column<'a>>,
}

impl Listing<'_> {
    pub fn write(&self, format: Format, out: &mut Vec<u8>) {
        let (separator, spelling) =
            if format == Format::Csv { (b',', Spelling::Cell) } else { (b' ', Spelling::Field) };
        let (mut path, mut path_of, mut ids) = (Vec::new(), 0, &self.ids[..]);
        for (row, &module) in self.module.iter().enumerate() {
            if format == Format::Clu {
                ids = &self.ids[1..];
                self.ids[0].push(row, spelling, out);
                out.push(separator);
                push_integer(module.into(), out);
            } else {
                if std::mem::replace(&mut path_of, module) != module {
                    path.clear();
                    self.push_path(module as usize, &mut path);
                }
                out.extend(&path);
                push_integer(self.rank[row].into(), out);
            }
            out.push(separator);
            push_real(self.flow[row], out);
            match (format, &self.names) {
                (Format::Clu, _) => (),
                (Format::Csv, Column::Texts(names)) => {
                    out.push(separator);
                    spelling.push(&names[row], out);
                }
                (_, names) => {
                    out.extend([separator, b'"']);
                    names.push(row, Spelling::Escaped, out);
                    out.push(b'"');
                }
            }
            for column in ids {
                out.push(separator);
                column.push(row, spelling, out);
            }
            out.push(b'\n');
        }
    }

    fn push_path(&self, module: usize, out: &mut Vec<u8>) {
        if module > 0 {
            self.push_path(self.parent[module] as usize, out);
            push_integer(self.module_rank[module].into(), out);
            out.push(b':');
        }
    }
}
