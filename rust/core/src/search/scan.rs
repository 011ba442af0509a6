//! A scan of Markov times from fine to coarse. Leaves that stay together for two or three times in a row become one
//! block, so all but the first few times are searched on small graphs.

use std::f64::consts::SQRT_2;

use super::Context;
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Parent};
use super::merit::{self, NEAR, Scale, likeness};
use super::multilevel::Level;
use super::recombine::agreed;
use super::two_level::Problem;
use crate::crew;
use crate::groups::{of_blocks, renumber};
use crate::objective::{Directed, Jumping, Rates, TwoPart, Undirected};
use crate::{Control, Model, Result, Scored, Tree, bulk};

/// At this Markov time, modules are mostly fragments. The scan starts lower while they have `FRAGMENT` leaves or more
/// on average.
const FIRST_TIME: f64 = 0.5;
const FRAGMENT: usize = 20;
/// A graph with more work than this, in links, is scanned with thrift: from the second time on, with blocks from two
/// times in a row, and without continuing from the last partition until the blocks are few.
const LARGE: usize = 50_000;
/// On such a graph, a first partition with this concentration is too coarse, and a scale this steady needs no repeat.
const COARSE: f64 = 0.02;
const CERTAIN: f64 = 0.7;
const TIMES: (f64, f64) = (0.01, 1e5);

/// One of the scales that stand out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stable {
    /// Its place among the scales.
    pub place: usize,
    pub scored: Scored,
    pub one_level: Scored,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    pub scales: Vec<Scale>,
    /// The best first; never empty.
    pub stable: Vec<Stable>,
    /// Whether a search from nothing finds much the same modules as the best scale has.
    pub clear: bool,
    /// The module of each leaf at every scale, if all were scored.
    pub partitions: Vec<Vec<u32>>,
}

impl Scan {
    pub fn best(&self) -> &Scale {
        &self.scales[self.stable[0].place]
    }
}

/// Finds flat modules at Markov times that rise by a factor of √2 until only components are left, and chooses among
/// them, in about the time of three searches. The model's own Markov time plays no part.
pub fn scan(model: &Model, seed: u64, score_all: bool, control: &Control) -> Result<Scan> {
    for_rates!(model, scan_with)(model, seed, score_all, control)
}

/// A graph of leaves or of blocks that follows the Markov time.
struct Timed<R> {
    graph: Graph<R>,
    time: f64,
}

impl<R: Rates> Timed<R> {
    /// `block_of` gives the unit of each leaf, unless the units are the leaves.
    fn set_time(&mut self, model: &Model, time: f64, block_of: Option<&[u32]>, control: &Control) {
        if R::JUMPS {
            let leaves = Graph::of_leaves(&model.at_time(time), control);
            self.graph = match block_of {
                Some(block_of) => leaves.contract(block_of, self.graph.len(), control),
                None => leaves,
            };
        } else if time != self.time {
            self.graph.stretch(time / self.time);
        }
        self.time = time;
    }

    /// The flow along links between modules, per unit of Markov time.
    fn crossing(&self, Grouping { module_of, rates, .. }: &Grouping<R>) -> f64 {
        let by_links = |unit: usize| 0.5 * self.graph.links(unit).flow_to(|other| module_of[other] != module_of[unit]);
        let by_exits = |module: usize| (0..R::PARTS).map(|part| rates[module].part(part).exit).sum();
        (if R::JUMPS { bulk::sum(module_of.len(), by_links) } else { bulk::sum(rates.len(), by_exits) }) / self.time
    }

    fn flows(&self) -> Vec<f64> {
        bulk::collect(self.graph.len(), |unit| (0..R::PARTS).map(|part| self.graph.units[unit].part(part).rate).sum())
    }
}

/// The partitions found so far, each over the blocks that were the units at its time.
#[derive(Default)]
struct History {
    /// For each contraction, the block of each leaf.
    blocks: Vec<Vec<u32>>,
    /// The number of contractions, and the module of each unit.
    partitions: Vec<(usize, Vec<u32>)>,
}

impl History {
    fn of_leaves(&self, place: usize) -> Vec<u32> {
        match &self.partitions[place] {
            (0, module_of) => module_of.clone(),
            (depth, module_of) => self.blocks[depth - 1].iter().map(|&block| module_of[block as usize]).collect(),
        }
    }
}

/// The grouping with these modules, numbered from 0 without gaps.
fn grouping<R: Rates>(problem: Problem<R>, module_of: Vec<u32>, count: usize) -> Grouping<R> {
    problem.graph.grouping(module_of, count, problem.context.control)
}

/// Whether a search from nothing finds much the same modules. It starts at a shorter time and joins modules as the time
/// rises, since at a long one it would overshoot.
fn repeats<R: Rates>(
    leaves: &mut Timed<R>,
    model: &Model,
    scale: &Scale,
    module_of: &[u32],
    flows: &[f64],
    context: Context,
) -> bool {
    let (root, control, mut time) =
        (Parent::root(model), context.control, (0.25 * scale.time).max(scale.time.min(1.0)));
    leaves.set_time(model, time, None, control);
    let Grouping { module_of: mut block_of, mut rates, .. } =
        Problem::new(&leaves.graph, root, context).build(&mut 0.0);
    leaves.set_time(model, scale.time, None, control);
    let mut blocks = None::<Timed<R>>;
    while !merit::is_real(scale, likeness(&block_of, module_of, flows)) {
        if time > 0.99 * scale.time {
            return false;
        }
        time *= SQRT_2;
        let mut timed = blocks.unwrap_or_else(|| Timed {
            graph: leaves.graph.contract(&block_of, rates.len(), control),
            time: scale.time,
        });
        timed.set_time(model, time, Some(&block_of), control);
        let joined = Problem::new(&timed.graph, root, context).build(&mut 0.0);
        blocks = Some(Timed { graph: timed.graph.contract(&joined.module_of, joined.count(), control), time });
        Grouping { module_of: block_of, rates, .. } = joined.projected(block_of);
    }
    true
}

fn scan_with<R: Rates>(model: &Model, seed: u64, score_all: bool, control: &Control) -> Result<Scan> {
    let (root, flow) = (Parent::root(model), &model.flow);
    let total = bulk::sum(flow.links.len(), |row| {
        let (source, target) = flow.links.ends(row);
        flow.link_at_unit_time(row) * if flow.undirected && source != target { 2.0 } else { 1.0 }
    });
    let inside = |crossing: f64| if total > 0.0 { (1.0 - crossing / total).clamp(0.0, 1.0) } else { 1.0 };
    let is_large = 2 * flow.links.len() > LARGE;
    let time = if is_large { FIRST_TIME * SQRT_2 } else { FIRST_TIME };
    let mut leaves = Timed { graph: Graph::<R>::of_leaves(&model.at_time(time), control), time };
    let (work, shared_times) = (leaves.graph.work(), if is_large { NEAR } else { NEAR + 1 });
    let context = Context::new(&leaves.graph, seed, control);
    let (mut scales, mut history, mut blocks) = (Vec::<Scale>::new(), History::default(), None::<Timed<R>>);
    // The latest partitions of the present units.
    let mut recent = Vec::<Vec<u32>>::new();
    loop {
        let timed = blocks.as_mut().unwrap_or(&mut leaves);
        let problem = Problem::new(&timed.graph, root, context.at(scales.len() as u64));
        let continued = |last: &Vec<u32>| {
            problem.cycle(
                problem.moves(grouping(problem, last.clone(), scales[scales.len() - 1].modules), &mut 0.0),
                &mut 0.0,
            )
        };
        let is_heavy = is_large && 5 * timed.graph.work() > work;
        let last = recent.last().filter(|_| !is_heavy);
        let (fresh, continued) = crew::join(|| problem.roughly(is_heavy).build(&mut 0.0), || last.map(continued));
        let found = continued.filter(|continued| problem.cost(continued) < problem.cost(&fresh)).unwrap_or(fresh);
        control.check()?;
        let (time, kept) = (timed.time, inside(timed.crossing(&found)));
        let flows = timed.flows();
        let concentration = merit::concentration(&found.module_of, &flows);
        let is_coarse = found.count() * FRAGMENT <= timed.graph.len() && (!is_large || concentration > COARSE);
        if scales.is_empty() && is_coarse && time > TIMES.0 && !control.expired() {
            timed.set_time(model, 0.5 * time, None, control);
            continue;
        }

        let alike = std::array::from_fn(|back| {
            recent.iter().nth_back(back).map_or(0.0, |other| likeness(other, &found.module_of, &flows))
        });
        scales.push(Scale::new(time, found.count(), kept, concentration, alike));
        history.partitions.push((history.blocks.len(), found.module_of.clone()));
        control.advance(0.15 * 0.8f64.powi(scales.len() as i32 - 1));
        if kept > 1.0 - 1e-6 && scales.len() > 1 || time > TIMES.1 || control.expired() {
            break;
        }

        recent.drain(..recent.len().saturating_sub(shared_times - 1));
        recent.push(found.module_of);
        let meet = || recent[1..].iter().fold((recent[0].clone(), 0), |meet, other| agreed(&meet.0, other));
        if let Some((block_of, count)) =
            (recent.len() == shared_times).then(meet).filter(|meet| 10 * meet.1 < 8 * timed.graph.len())
        {
            recent.iter_mut().for_each(|module_of| *module_of = of_blocks(module_of, &block_of, count));
            blocks = Some(Timed { graph: timed.graph.contract(&block_of, count, control), time });
            let lifted =
                history.blocks.last().map(|last| bulk::collect(last.len(), |leaf| block_of[last[leaf] as usize]));
            history.blocks.push(lifted.unwrap_or(block_of));
        }
        // Every other time is a power of two, exactly.
        let next = if time.to_bits() << 12 == 0 { time * SQRT_2 } else { 2.0 * (time / SQRT_2) };
        blocks.as_mut().unwrap_or(&mut leaves).set_time(model, next, history.blocks.last().map(Vec::as_slice), control);
    }
    drop(blocks);

    let flows = leaves.flows();
    merit::judge(&mut scales);
    let (mut stable, mut clear) = (Vec::new(), false);
    for place in merit::stable(&scales, |place| history.of_leaves(place), &flows) {
        let scale = &mut scales[place];
        leaves.set_time(model, scale.time, None, control);
        let problem = Problem::new(&leaves.graph, root, context.at(u64::MAX - place as u64));
        let polished =
            problem.adopt(problem.moves(grouping(problem, history.of_leaves(place), scale.modules), &mut 0.0));

        let is_certain = is_large && scale.steadiness >= CERTAIN && merit::is_real(scale, 1.0);
        let is_real = is_certain
            || repeats(&mut leaves, model, scale, &polished.module_of, &flows, context.at(place as u64).at(1));
        clear |= is_real && stable.is_empty();
        if !is_real && !stable.is_empty() {
            continue;
        }
        scale.inside = inside(leaves.crossing(&polished));
        let mut hierarchy = Hierarchy::from_grouping(&leaves.graph, polished);
        Level::new(&leaves.graph, root, context).connect(&mut hierarchy, false);
        control.check()?;
        let model = model.at_time(scale.time);
        let (scored, one_level) = crew::join(|| model.score_valid(&hierarchy.into_tree()), || model.one_level());
        (scale.modules, scale.codelength) = (scored.num_top_modules(), scored.codelength);
        stable.push(Stable { place, scored, one_level });
    }

    let mut partitions = Vec::new();
    for (place, scale) in scales.iter_mut().enumerate().filter(|_| score_all) {
        let known = stable.iter().find(|stable| stable.place == place);
        let mut module_of =
            known.map_or_else(|| history.of_leaves(place), |stable| stable.scored.tree.leaf_module.clone());
        renumber(&mut module_of, scale.modules + 1);
        if known.is_none() {
            control.check()?;
            scale.codelength = model.at_time(scale.time).score_valid(&Tree::two_level(&module_of)).codelength;
        }
        partitions.push(module_of);
    }
    Ok(Scan { scales, stable, clear, partitions })
}
