//! The graph on which the trials run: the leaves, or blocks of leaves that move as one.

use petgraph::unionfind::UnionFind;

use super::Settings;
use super::constraints::Bundles;
use super::graph::Graph;
use crate::groups::{renumber, sizes};
use crate::math::mix;
use crate::objective::Rates;
use crate::{Control, Model, Network, Result, Scored, Tree, bulk, crew};

/// An update frees about this many link ends for each end that changed: all of a module that has no more, and a leaf
/// with more only by chance, so that many small changes come to the same as one large.
const OPENED_ENDS: f64 = 40.0;
/// A leaf with no more ends than this changes much with one link. If most are so, their neighbours are in focus too.
const FEW_ENDS: f64 = 4.5;

/// The part of a start that a search may change.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    /// Both ends of each link that has changed. They move freely unless the change is slight for them, as do the other
    /// nodes of small modules that hold them. The rest of each module moves as one.
    pub nodes: Vec<u32>,
    /// Whether nothing else may change. The nodes then go into the best existing modules that their links reach.
    pub frozen: bool,
}

impl Focus {
    /// The focus with the neighbours of those nodes that have few links.
    pub(super) fn widened(&self, model: &Model) -> Self {
        let links = model.flow.links;
        let has_few = |&leaf: &u32| 2.0 * links.len() as f64 * model.flow.node[leaf as usize] <= FEW_ENDS;
        let few: Vec<u32> = self.nodes.iter().copied().filter(has_few).collect();
        if self.frozen || 2 * few.len() <= self.nodes.len() {
            return self.clone();
        }
        let marks = &bulk::scatter(links.num_nodes, 0, &few, |_| 1);
        let neighbours = |part| {
            let all = bulk::share(part, 8, links.len());
            let rows = all.clone().step_by(64).flat_map(|first| links.crossing(first..all.end.min(first + 64), marks));
            rows.map(|row| links.ends(row)).map(|(a, b)| if marks[a] == 0 { a } else { b } as u32).collect::<Vec<_>>()
        };
        Self { nodes: [self.nodes.clone(), crew::map(0..8, neighbours).concat()].concat(), frozen: false }
    }
}

pub struct Ground<R> {
    pub graph: Graph<R>,
    /// The unit of each leaf, unless the units are the leaves.
    block_of: Option<Vec<u32>>,
    /// The flow between the blocks, if it can stand for the links.
    between: Option<Network<'static>>,
}

impl<R: Rates> Ground<R> {
    pub fn new(model: &Model, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Self> {
        let constraints = &settings.constraints;
        if constraints.has_limits() || !constraints.together.is_empty() {
            let leaves = Graph::of_leaves(model, control);
            let mut bundles = constraints.bundles(leaves.len(), [])?;
            if constraints.connected && bundles.count < leaves.len() {
                bundles = constraints.bridge(&leaves, bundles)?;
            }
            let limits = constraints.limits(&leaves, &mut bundles)?;
            let Bundles { of, count, .. } = bundles;
            let mut ground = match count == leaves.len() {
                true => Self { graph: leaves, block_of: None, between: None },
                false => Self { graph: leaves.contract(&of, count, control), block_of: Some(of), between: None },
            };
            ground.graph.limits = constraints.has_limits().then_some(limits);
            return Ok(ground);
        }
        let Some((focus, start)) = settings.focus.as_ref().zip(start) else {
            return Ok(Self { graph: Graph::of_leaves(model, control), block_of: None, between: None });
        };
        let (block_of, blocks) = blocks_around(model, focus, start, constraints.connected);
        if R::JUMPS || R::PARTS > 1 {
            let graph = Graph::of_leaves(model, control).contract(&block_of, blocks, control);
            return Ok(Self { graph, block_of: Some(block_of), between: None });
        }
        let between = model.flow.between_blocks(&block_of, blocks);
        let mut graph = Graph::of_blocks(model, &block_of, &between, control);
        if settings.two_level && !focus.frozen && !constraints.connected && graph.tags.is_none() {
            graph = graph.without_faint_links();
        }
        Ok(Self { graph, block_of: Some(block_of), between: Some(between) })
    }

    /// The score of a tree of the units.
    pub fn score(&self, model: &Model, tree: Tree) -> Scored {
        match self.block_of.as_ref().zip(self.between.as_ref()) {
            Some((block_of, between)) => model.score_blocks(&self.lift(tree), block_of, between),
            None => model.score_valid(&self.lift(tree)),
        }
    }

    /// For each unit, whether its module in the `start` holds a node in focus. Limits may move any unit.
    pub fn reached(&self, focus: &Focus, start: &Tree) -> Option<Vec<bool>> {
        let mut modules = vec![false; start.parent.len()];
        focus.nodes.iter().for_each(|&leaf| modules[start.leaf_module[self.unit_of(leaf) as usize] as usize] = true);
        self.graph.limits.is_none().then(|| start.leaf_module.iter().map(|&module| modules[module as usize]).collect())
    }

    pub fn unit_of(&self, leaf: u32) -> u32 {
        self.block_of.as_ref().map_or(leaf, |block_of| block_of[leaf as usize])
    }

    /// A tree of leaves as one of units, each of which follows its first leaf.
    pub fn lower(&self, tree: &Tree) -> Tree {
        let Some(block_of) = &self.block_of else { return tree.clone() };
        let mut leaf_module = vec![0; self.graph.len()];
        block_of.iter().zip(&tree.leaf_module).rev().for_each(|(&block, &module)| leaf_module[block as usize] = module);
        Tree { parent: tree.parent.clone(), leaf_module }
    }

    pub fn lift(&self, tree: Tree) -> Tree {
        let Some(block_of) = &self.block_of else { return tree };
        let leaf_module = bulk::collect(block_of.len(), |leaf| tree.leaf_module[block_of[leaf] as usize]);
        Tree { parent: tree.parent, leaf_module }
    }
}

/// A block for each leaf in focus, and one for the rest of each module, or for each `connected` piece of that rest.
fn blocks_around(model: &Model, focus: &Focus, start: &Tree, connected: bool) -> (Vec<u32>, usize) {
    let (modules, module_of, links) = (start.parent.len(), &start.leaf_module, model.flow.links);
    let mut opened = vec![false; modules];
    if !focus.frozen {
        let changed = sizes(&focus.nodes.iter().map(|&leaf| module_of[leaf as usize]).collect::<Vec<_>>(), modules);
        // A module's share of the links is about its share of the flow.
        let flows =
            bulk::sums(module_of.len(), modules, |leaf, sums| sums[module_of[leaf] as usize] += model.flow.node[leaf]);
        let is_small =
            |module: usize| 2.0 * links.len() as f64 * flows[module] < OPENED_ENDS * f64::from(changed[module]);
        opened = bulk::collect(modules, is_small);
    }
    let own = |leaf: usize| (modules + leaf) as u32;
    let mut block_of =
        bulk::collect(
            module_of.len(),
            |leaf| if opened[module_of[leaf] as usize] { own(leaf) } else { module_of[leaf] },
        );
    for (place, &leaf) in focus.nodes.iter().enumerate() {
        let chance = (mix(links.len() as u64 ^ u64::from(leaf) << 32, place as u64) >> 32) as f64 / f64::from(u32::MAX);
        if focus.frozen || chance * 2.0 * links.len() as f64 * model.flow.node[leaf as usize] <= OPENED_ENDS {
            block_of[leaf as usize] = own(leaf as usize);
        }
    }
    if connected {
        let mut pieces = UnionFind::<u32>::new(module_of.len());
        let inside = links.iter().filter(|&(source, target, _)| block_of[source] == block_of[target]);
        inside.for_each(|(source, target, _)| _ = pieces.union(source as u32, target as u32));
        block_of = pieces.into_labeling();
    }
    let blocks = renumber(&mut block_of, modules + module_of.len()).len();
    (block_of, blocks)
}
