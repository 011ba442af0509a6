//! Steers a finished hierarchy towards a preferred number of levels.

use super::hierarchy::Hierarchy;
use super::multilevel::{Care, Level};
use super::regroup::Step;
use crate::objective::Rates;
use crate::tree::depths;

impl<R: Rates> Level<'_, R> {
    /// A hierarchy as near to `levels` levels, the leaves' own included, as the network allows. A new level may cost
    /// `allowance` bits per unit of flow in the modules that get it.
    pub fn with_levels(self, mut hierarchy: Hierarchy<R>, levels: usize, allowance: f64) -> Hierarchy<R> {
        let wanted = levels.max(2) as u32 - 1;
        let depth = |hierarchy: &Hierarchy<R>| depths(&hierarchy.parent).into_iter().max().unwrap_or(0);
        if depth(&hierarchy) > wanted {
            while depth(&hierarchy) > wanted {
                let doomed = cheapest_cuts(&hierarchy, wanted);
                hierarchy.dissolve(self, |module| doomed[module]);
            }
            for round in 0..3 {
                self.at(round).regroup(&mut hierarchy, Step::Refit(Care::Quick));
                self.move_in_tree(&mut hierarchy);
            }
            return hierarchy;
        }
        for round in depth(&hierarchy)..wanted {
            self.at(round.into())
                .regroup(&mut hierarchy, Step::Insert { allowance, leaky: f64::INFINITY, heavy: f64::INFINITY });
        }
        hierarchy
    }
}

/// For each bottom module that lies too deep, the ancestor that is missed least.
fn cheapest_cuts<R: Rates>(hierarchy: &Hierarchy<R>, wanted: u32) -> Vec<bool> {
    let (depths, submodules) = (depths(&hierarchy.parent), hierarchy.submodules());
    let too_deep = |&module: &usize| submodules[module] == 0 && depths[module] > wanted;
    // A cut serves all modules below it, so its loss is shared between them.
    let mut served = vec![0.0; hierarchy.len()];
    for module in (1..hierarchy.len()).rev() {
        served[hierarchy.parent[module] as usize] += served[module] + f64::from(too_deep(&module));
    }
    let mut best = vec![(f64::NEG_INFINITY, 0); hierarchy.len()];
    let mut doomed = vec![false; hierarchy.len()];
    for module in 1..hierarchy.len() {
        let parent = hierarchy.parent[module] as usize;
        doomed[best[parent].1] |= too_deep(&module);
        let gain = hierarchy.gain_without(module, parent) / served[module].max(1.0);
        best[module] = if gain > best[parent].0 { (gain, module) } else { best[parent] };
    }
    doomed
}
