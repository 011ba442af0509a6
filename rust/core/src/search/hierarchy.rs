//! The tree that the multilevel search improves in place, over the units of one graph.

use super::graph::Graph;
use super::kernel::Grouping;
use super::multilevel::Level;
use crate::groups::{NONE, renumber, sizes};
use crate::math::plogp;
use crate::objective::Rates;
use crate::tree::depths;
use crate::{Control, Tree, bulk};

/// Module 0 is the root, and parents come before children. When the units are themselves modules, a module may hold
/// both units and modules.
#[derive(Clone, Debug)]
pub struct Hierarchy<R> {
    pub parent: Vec<u32>,
    /// A module's rate is the sum of the codeword rates of its children.
    pub rates: Vec<R>,
    pub unit_module: Vec<u32>,
}

impl<R: Rates> Hierarchy<R> {
    pub fn from_grouping(graph: &Graph<R>, grouping: Grouping<R>) -> Self {
        let Tree { parent, leaf_module } = Tree::two_level(&grouping.module_of);
        let mut hierarchy =
            Self { parent, rates: [vec![R::default()], grouping.rates].concat(), unit_module: leaf_module };
        hierarchy.tidy(graph);
        hierarchy
    }

    pub fn from_tree(graph: &Graph<R>, tree: &Tree, control: &Control) -> Self {
        let rates =
            if graph.tags.is_some() { Self::contracted(graph, tree, control) } else { Self::summed(graph, tree) };
        let mut hierarchy = Self { parent: tree.parent.clone(), rates, unit_module: tree.leaf_module.clone() };
        hierarchy.tidy(graph);
        hierarchy
    }

    /// The modules' flows, from the links that each is the first to hold.
    fn summed(graph: &Graph<R>, Tree { parent, leaf_module }: &Tree) -> Vec<R> {
        let inside = bulk::sums(graph.len(), parent.len(), |unit, sums| {
            graph.links(unit).for_each(|link| {
                let (mut own, mut other) = (leaf_module[unit], leaf_module[link.target as usize]);
                while own != other {
                    (own, other) = (own.min(other), parent[own.max(other) as usize]);
                }
                sums[own as usize] += 0.5 * f64::from(link.flow);
            });
        });
        let mut rates = vec![R::default(); parent.len()];
        let add = |sum: &mut R, part: &R| *sum = sum.with(part, sum.jumps(part));
        leaf_module.iter().zip(&graph.units).for_each(|(&module, unit)| add(&mut rates[module as usize], unit));
        for module in (1..parent.len()).rev() {
            let whole = rates[module].with(&R::default(), inside[module]);
            rates[module] = whole;
            add(&mut rates[parent[module] as usize], &whole);
        }
        rates[0] = R::default();
        rates
    }

    /// The same by contracting one depth after another, which also finds the jumps within classes.
    fn contracted(graph: &Graph<R>, tree: &Tree, control: &Control) -> Vec<R> {
        let depths = depths(&tree.parent);
        let mut rates = vec![R::default(); depths.len()];
        let (mut coarse, mut module_of) = (None::<Graph<R>>, tree.leaf_module.clone());
        for depth in (1..=depths.iter().copied().max().unwrap_or(0)).rev() {
            let modules = renumber(&mut module_of, depths.len());
            let next = coarse.as_ref().unwrap_or(graph).contract(&module_of, modules.len(), control);
            modules.iter().zip(&next.units).for_each(|(&module, unit)| rates[module as usize] = *unit);
            let raised =
                |module: u32| if depths[module as usize] == depth { tree.parent[module as usize] } else { module };
            (coarse, module_of) = (Some(next), modules.into_iter().map(raised).collect());
        }
        rates
    }

    pub fn into_tree(self) -> Tree {
        Tree { parent: self.parent, leaf_module: self.unit_module }
    }

    pub fn len(&self) -> usize {
        self.parent.len()
    }

    /// How many modules each module holds.
    pub fn submodules(&self) -> Vec<u32> {
        sizes(&self.parent[1..], self.len())
    }

    /// The number of the root's children, units included.
    pub fn num_top(&self) -> usize {
        self.parent[1..].iter().chain(&self.unit_module).filter(|&&parent| parent == 0).count()
    }

    /// Drops the modules without units, and sums the codeword rates afresh.
    pub fn tidy(&mut self, graph: &Graph<R>) {
        // For each module, the rate of each codebook and the number of units.
        let mut sums = bulk::sums(graph.len(), 3 * self.len(), |unit, sums| {
            let sums = &mut sums[3 * self.unit_module[unit] as usize..][..3];
            (0..R::PARTS).for_each(|part| sums[part] += graph.units[unit].part(part).rate);
            sums[2] += 1.0;
        });
        let sums = sums.as_chunks_mut::<3>().0;
        let mut used: Vec<bool> = sums.iter().map(|sums| sums[2] > 0.0).collect();
        for module in (0..self.len()).rev() {
            (0..R::PARTS).for_each(|part| self.rates[module].set_rate(part, sums[module][part]));
            if used[module] && module > 0 {
                let parent = self.parent[module] as usize;
                used[parent] = true;
                (0..R::PARTS).for_each(|part| sums[parent][part] += self.rates[module].part(part).enter);
            }
        }
        if used.contains(&false) {
            let (kept, number) = self.retained(|module| used[module]);
            (self.parent, self.rates) = (kept.parent, kept.rates);
            bulk::look_up(&mut self.unit_module, &number);
        }
    }

    /// The modules that `keep` accepts, without units, and the new number of each old module.
    fn retained(&self, keep: impl Fn(usize) -> bool) -> (Self, Vec<u32>) {
        let mut kept = Self { parent: Vec::new(), rates: Vec::new(), unit_module: Vec::new() };
        let mut number = vec![NONE; self.len()];
        for module in (0..self.len()).filter(|&module| keep(module)) {
            number[module] = kept.len() as u32;
            kept.push(number[self.parent[module] as usize], self.rates[module]);
        }
        (kept, number)
    }

    /// Numbers the modules so that each subtree is a run of them, and returns the length of each one's run.
    pub fn order_depth_first(&mut self) -> Vec<u32> {
        let mut spans = vec![1; self.len()];
        (1..self.len()).rev().for_each(|module| spans[self.parent[module] as usize] += spans[module]);
        let (mut number, mut next) = (vec![0; self.len()], vec![1; self.len()]);
        let (mut parent, mut rates, mut ordered_spans) = (self.parent.clone(), self.rates.clone(), spans.clone());
        for (module, &above) in self.parent.iter().enumerate().skip(1) {
            let (above, new) = (above as usize, next[above as usize]);
            (number[module], next[module], next[above]) = (new, new + 1, new + spans[module]);
            let new = new as usize;
            (parent[new], rates[new], ordered_spans[new]) = (number[above], self.rates[module], spans[module]);
        }
        (self.parent, self.rates) = (parent, rates);
        bulk::look_up(&mut self.unit_module, &number);
        ordered_spans
    }

    pub fn push(&mut self, parent: u32, rates: R) -> u32 {
        self.parent.push(parent);
        self.rates.push(rates);
        self.len() as u32 - 1
    }

    /// Lets `improve` work on the level above: the graph and hierarchy whose units are the bottom modules and the
    /// units outside those. It also gets the upper unit of each unit. The root must hold a module.
    pub fn on_upper_level<T>(
        &mut self,
        graph: &Graph<R>,
        control: &Control,
        improve: impl FnOnce(&Graph<R>, &[u32], &mut Self) -> T,
    ) -> T {
        let (submodules, modules) = (self.submodules(), self.len() as u32);
        let mut group_of = bulk::collect(graph.len(), |unit| match self.unit_module[unit] {
            module if submodules[module as usize] == 0 => module,
            _ => modules + unit as u32,
        });
        let groups = renumber(&mut group_of, self.len() + graph.len());
        let coarse = graph.contract(&group_of, groups.len(), control).into_upper_level();
        let (mut upper, number) = self.retained(|module| submodules[module] > 0);
        let holder = |group: u32| {
            if group < modules { self.parent[group as usize] } else { self.unit_module[(group - modules) as usize] }
        };
        upper.unit_module = groups.iter().map(|&group| number[holder(group) as usize]).collect();

        let outcome = improve(&coarse, &group_of, &mut upper);

        let mut module_of = std::mem::take(&mut upper.unit_module);
        for ((module, group), rates) in module_of.iter_mut().zip(groups).zip(&coarse.units) {
            if group < modules {
                *module = upper.push(*module, *rates);
            }
        }
        bulk::look_up(&mut group_of, &module_of);
        *self = Self { unit_module: group_of, ..upper };
        self.tidy(graph);
        outcome
    }

    /// What is gained by handing a module's children to the module `above` it.
    pub fn gain_without(&self, module: usize, above: usize) -> f64 {
        let of_part = |part| {
            let (own, outer) = (self.rates[module].part(part), self.rates[above].part(part));
            let total = outer.rate + outer.exit;
            plogp(total) - plogp(total - own.enter + own.rate)
        };
        self.rates[module].cost() + (0..R::PARTS).map(of_part).sum::<f64>()
    }

    /// Hands the children of each module that does not pay, or that is `doomed`, to its parent, and returns the gain.
    /// Leaves can only go to a parent with no other child.
    pub fn dissolve(&mut self, level: Level<R>, doomed: impl Fn(usize) -> bool) -> f64 {
        let (graph, leaves, root) = (level.graph, level.has_leaves(), level.root);
        let submodules = self.submodules();
        let mut children = sizes(&self.unit_module, self.len());
        children.iter_mut().zip(&submodules).for_each(|(children, submodules)| *children += submodules);
        let mut heir: Vec<u32> = (0..self.len() as u32).collect();
        let mut total = 0.0;
        for module in 1..self.len() {
            let above = heir[self.parent[module] as usize] as usize;
            self.parent[module] = above as u32;
            let after = children[above] + children[module] - 1;
            let mut gain = self.gain_without(module, above) + root.module_cost;
            if above == 0 {
                gain += root.penalty(children[0] as usize) - root.penalty(after as usize);
            }
            let allowed = !leaves || submodules[module] > 0 || (children[above] == 1 && above > 0);
            if allowed
                && (gain > level.hope * self.rates[module].part(0).rate - 1e-15
                    || children[module] == 1
                    || children[above] == 1
                    || doomed(module))
            {
                for part in 0..R::PARTS {
                    let (own, outer) = (self.rates[module].part(part), self.rates[above].part(part));
                    self.rates[above].set_rate(part, outer.rate - own.enter + own.rate);
                }
                (heir[module], children[above]) = (above as u32, after);
                total += gain;
            }
        }
        bulk::look_up(&mut self.unit_module, &heir);
        self.tidy(graph);
        total
    }
}
