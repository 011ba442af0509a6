//! Every gain that the search predicts must be the change in a fresh score, for every objective and at every depth.

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Context;
use super::choose::{Choice, Scratch};
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Kernel, Move, Parent, Visit};
use super::multilevel::{Care, Level};
use super::order::Rota;
use super::regroup::{Job, Step};
use super::slack::DUE;
use super::two_level::Problem;
use super::wishes::Wishes;
use crate::groups::{Groups, NONE};
use crate::objective::{Directed, Jumping, Rates, TwoPart, Undirected};
use crate::{Control, FlowModel, FlowOptions, Model, Network, Objective, Prior, Tree, VariableMarkovTime};

const NODES: usize = 120;
const VARIANTS: usize = 14;
const REFIT: Step = Step::Refit(Care::Full);
/// Link flows have 32 bits in the search.
const ROUNDING: f64 = 1e-6;

fn variant(number: usize, random: &mut Rng) -> (Network<'static>, FlowOptions, Objective) {
    let link = |_| {
        let source = random.usize(..NODES);
        let reach = [4, 4, 12, NODES][random.usize(..4)];
        let target = source / reach * reach + random.usize(..reach);
        // Even and odd nodes are the two sides.
        (source as u32, (target & !1 | !source & 1) as u32, 0.2 + random.f64())
    };
    let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) = (0..3 * NODES).map(link).collect();
    let mut network = Network::new(NODES, sources, targets).with_weights(weights);
    let (mut options, mut objective) = (FlowOptions::default(), Objective::default());
    let sides = Some((0..NODES).map(|node| node % 2 == 1).collect());
    // Few keys are crowded, many are not.
    let keys = [2, 30][random.usize(..2)];
    let labels = Some((0..NODES).map(|_| random.u32(..keys)).collect());
    if random.bool() {
        options.model = FlowModel::Directed;
    }
    match number {
        0 => options.markov_time = 0.8,
        1 => (options.model, options.recorded_teleportation) = (FlowModel::Directed, true),
        2 => options.model = FlowModel::RawDir,
        3 => options.variable_markov_time = Some(VariableMarkovTime { damping: 0.5, min_scale: 1.0 }),
        4 => network.physical = labels,
        5 => (network.physical, options.prior) = (labels, Some(Prior::Uniform)),
        6 => (network.metadata, objective.metadata_rate) = (labels, Some(0.7)),
        7 => (options.prior, options.prior_self_links) = (Some(Prior::Uniform), random.bool()),
        8 => (network.features, options.prior) = (sides, Some(Prior::Bipartite)),
        9 => (network.metadata, options.prior, objective.metadata_rate) = (labels, Some(Prior::Metadata), Some(0.3)),
        10 => network.features = sides,
        11 => (network.features, options.model, objective.node_type_memory) = (sides, FlowModel::Undirected, Some(0.1)),
        12 => objective.entropy_correction = 2.0,
        _ => objective.preferred_modules = Some(random.usize(2..9)),
    }
    (network, options, objective)
}

/// Three levels of modules, with 3, 9 and 27 of them, that follow the links only in part.
fn random_tree(random: &mut Rng) -> Tree {
    let module = |leaf| 13 + if random.u8(..4) == 0 { random.u32(..27) } else { leaf * 27 / NODES as u32 };
    Tree {
        parent: (0..40u32).map(|module| module.saturating_sub(1) / 3).collect(),
        leaf_module: (0..NODES as u32).map(module).collect(),
    }
}

#[derive(Clone, Copy, Debug)]
enum Change {
    AnyMove,
    ChosenMove,
    Regroup(Step),
    TreeMoves,
    Dissolve,
}

/// Makes the change `height` levels above the leaves, and returns the predicted gain.
fn change_at<R: Rates>(
    level: Level<R>,
    hierarchy: &mut Hierarchy<R>,
    height: usize,
    change: Change,
    random: &mut Rng,
) -> f64 {
    if height > 0 {
        return level.above(hierarchy, |level, upper| change_at(level, upper, height - 1, change, random));
    }
    match change {
        Change::Regroup(step) => level.regroup(hierarchy, step),
        Change::TreeMoves => level.move_in_tree(hierarchy),
        Change::Dissolve => hierarchy.dissolve(level, |module| module % 5 == 0),
        Change::AnyMove | Change::ChosenMove => {
            kernel_moves(level, hierarchy, matches!(change, Change::ChosenMove), random)
        }
    }
}

/// Some single moves between the children of one module.
fn kernel_moves<R: Rates>(level: Level<R>, hierarchy: &mut Hierarchy<R>, chosen: bool, random: &mut Rng) -> f64 {
    let above = |module: &u32| hierarchy.parent[*module as usize];
    let module = above(&hierarchy.unit_module[random.usize(..level.graph.len())]);
    let owners: Vec<u32> =
        hierarchy.unit_module.iter().map(|own| if above(own) == module { 0 } else { NONE }).collect();
    let groups = Groups::new(&owners, 1);
    let part = level.graph.select(&groups, &groups.places(owners.len()), 0..1, level.context.control);
    let (parent, present, _) =
        level.situation(Job { step: REFIT, hierarchy, module: module as usize, members: groups.of(0), part: &part });
    let mut kernel = Kernel::new(&part, Some(present), parent, Visit::All, 1);
    let mut gain = 0.0;
    for _ in 0..5 {
        let unit = random.usize(..part.len());
        let (own, other) = (kernel.module_of[unit], kernel.module_of[random.usize(..part.len())]);
        let flow_to = |module| part.links(unit).flow_to(|other| kernel.module_of[other] == module);
        let target = if other == own { NONE } else { other };
        let any = Move { unit: unit as u32, target, own_flow: flow_to(own), target_flow: flow_to(target) };
        let choice = if chosen {
            Scratch::with(NODES, |gather, scratch| kernel.choose(unit, gather, scratch))
        } else {
            Choice::Move(any)
        };
        if let Choice::Move(step) = choice {
            gain += kernel.commit_above(step, f64::NEG_INFINITY).unwrap_or(0.0);
        }
    }
    let grouping = kernel.into_grouping();
    let modules: Vec<u32> = grouping.rates.into_iter().map(|rates| hierarchy.push(module, rates)).collect();
    for (&unit, group) in groups.of(0).iter().zip(grouping.module_of) {
        hierarchy.unit_module[unit as usize] = modules[group as usize];
    }
    hierarchy.tidy(level.graph);
    gain
}

/// The predicted and the true gain, and the change in the search's own total.
fn gains<R: Rates>(model: &Model, height: usize, change: Change, random: &mut Rng) -> Option<[f64; 3]> {
    let control = Control::default();
    let (graph, tree) = (Graph::<R>::of_leaves(model, &control), random_tree(random));
    let level = Level::new(
        &graph,
        Parent::root(model),
        Context { control: &control, seed: random.u64(..), tiny: random.bool(), work: graph.work() },
    );
    let mut hierarchy = Hierarchy::from_tree(&graph, &tree, &control);
    let before = level.cost(&hierarchy);
    let predicted = change_at(level, &mut hierarchy, height, change, random);
    let total = before - level.cost(&hierarchy);
    let (old, new) = (model.score(&tree).unwrap(), model.score(&hierarchy.into_tree()).unwrap());
    // The entropy correction leaves out a module that holds everything, which the search need not know.
    (model.word_cost == 0.0 || new.num_top_modules() > 1).then_some([predicted, old.codelength - new.codelength, total])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn predicted_gain_is_the_change_in_score(seed: u64) {
        let mut random = Rng::with_seed(seed);
        let insert = Change::Regroup(Step::Insert { allowance: 1.0, leaky: f64::INFINITY, heavy: f64::INFINITY });
        let changes = [Change::AnyMove, Change::ChosenMove, Change::Regroup(REFIT), insert, Change::TreeMoves, Change::Dissolve];
        let mut effective = [0; 6];
        for number in 0..VARIANTS {
            let (network, options, objective) = variant(number, &mut random);
            let model = Model::new(&network, &options, objective, &Control::default()).unwrap();
            let gains = for_rates!(model, gains);
            for (height, (kind, &change)) in (0..3).flat_map(|height| changes.iter().enumerate().map(move |change| (height, change))) {
                let Some([predicted, scored, total]) = gains(&model, height, change, &mut random) else { continue };
                let place = format!("variant {number}, height {height}, {change:?}: {predicted}, {scored}, {total}");
                prop_assert!((predicted - scored).abs() < ROUNDING && (total - scored).abs() < ROUNDING, "{place}");
                effective[kind] += usize::from(scored.abs() > 100.0 * ROUNDING);
            }
        }
        prop_assert!(effective.iter().all(|&count| count > 0), "some change never did anything: {effective:?}");
    }
}

/// The predicted and the true gain of a build.
fn gains_of_large_sweeps<R: Rates>(model: &Model, rebate: f64) -> [f64; 2] {
    let control = Control::default();
    let graph = Graph::<R>::of_leaves(model, &control);
    let (context, mut gain) = (Context { control: &control, seed: 1, tiny: false, work: graph.work() }, 0.0);
    // What a second opinion adds is not counted.
    let parent = Parent { rebate, ..Parent::root(model) };
    let grouping = Problem::new(&graph, parent, context).trusting(true).build(&mut gain);
    let score = |modules: &[u32]| {
        let scored = model.score(&Tree::two_level(modules)).unwrap();
        scored.codelength - rebate * scored.enter[1..].iter().sum::<f64>()
    };
    [gain, score(&(0..graph.len() as u32).collect::<Vec<_>>()) - score(&grouping.module_of)]
}

/// Large enough for batches with rivals, windows and compaction. The rows are even, merged, directed and huge in turn.
#[test]
fn the_gain_of_batches_is_the_change_in_score() {
    const NODES: u32 = 140_000;
    let (undirected, directed) = (FlowModel::Undirected, FlowModel::Directed);
    for (reach, each, flow_model) in [(64, 2, undirected), (6, 2, undirected), (64, 2, directed), (200, 5, directed)] {
        let mut random = Rng::with_seed(reach.into());
        let link = |row| (row % NODES, (row + random.u32(..reach)) % NODES);
        let (sources, targets): (Vec<_>, Vec<_>) = (0..each * NODES + 10 * NODES / reach).map(link).collect();
        let network = Network::new(NODES as usize, sources, targets);
        let options = FlowOptions { model: flow_model, ..FlowOptions::default() };
        let model = Model::new(&network, &options, Objective::default(), &Control::default()).unwrap();
        let rebate = if reach == 64 { 2.0 } else { 0.0 };
        let [predicted, scored] = for_rates!(model, gains_of_large_sweeps)(&model, rebate);
        assert!(
            scored > 1.0 && (predicted - scored).abs() < ROUNDING,
            "{reach}, {flow_model:?}: {predicted}, {scored}"
        );
    }
}

#[test]
fn a_huge_graph_gives_its_planted_levels() {
    let mut random = Rng::with_seed(1);
    let link = |_| {
        let (source, reach) = (random.u32(..30_000), [25, 25, 25, 25, 1000][random.usize(..5)]);
        (source, source / reach * reach + random.u32(..reach), 0.5 + random.f64())
    };
    let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) = (0..400_000).map(link).collect();
    let (network, control) = (Network::new(30_000, sources, targets).with_weights(weights), Control::default());
    let model = Model::new(&network, &FlowOptions::default(), Objective::default(), &control).unwrap();
    assert!(Graph::<Undirected>::of_leaves(&model, &control).is_huge());
    let planted = Tree {
        parent: (0..31).map(|_| 0).chain((0..1200).map(|module| 1 + module / 40)).collect(),
        leaf_module: (0..30_000).map(|leaf| 31 + leaf / 25).collect(),
    };
    let found = super::search(&model, &super::Settings::default(), None, &control).unwrap().best;
    assert!(found.codelength <= model.score(&planted).unwrap().codelength + 1e-9);
}

/// By how much, for its flow, a unit's move when all choose together is worse than the one that it finds alone, at
/// most; and how many move.
fn loss_of_choosing_together<R: Rates>(model: &Model, random: &mut Rng) -> (f64, usize) {
    let control = Control::default();
    let graph = Graph::<R>::of_leaves(model, &control);
    let module_of: Vec<u32> = (0..NODES as u32).map(|unit| if unit < 60 { unit } else { random.u32(..40) }).collect();
    let start = graph.grouping(module_of, 60, &control);
    let kernel = || Kernel::new(&graph, Some(start.clone()), Parent::default(), Visit::All, 1);
    let (mut all, rota) = (kernel(), Rota::new(NODES, NODES, 1));
    let (units, mut wishes) = (rota.due(0..rota.num_turns() as u32, &[DUE; NODES]), Wishes::new(rota, 0, NODES));
    all.get_ready();
    all.choose_together(&units, &mut [0.0; NODES], &mut wishes);
    let moves: Vec<Move> = wishes.all.iter().map(|wish| wish.step).collect();
    let gain = |step: Option<Move>| step.and_then(|step| kernel().commit_above(step, f64::NEG_INFINITY)).unwrap_or(0.0);
    let loss = |unit: usize| {
        let alone = match Scratch::with(NODES, |gather, scratch| all.choose(unit, gather, scratch)) {
            Choice::Move(step) => Some(step),
            Choice::Stay(_) => None,
        };
        let rates = graph.units[unit].part(0);
        (gain(alone) - gain(moves.iter().copied().find(|step| step.unit as usize == unit))) / (rates.rate + rates.exit)
    };
    ((0..NODES).map(loss).fold(0.0, f64::max), moves.len())
}

#[test]
fn units_choose_as_well_together_as_alone() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let (network, options, objective) = variant([0, 2, 3][seed as usize % 3], &mut random);
        let model = Model::new(&network, &options, objective, &Control::default()).unwrap();
        let (loss, moves) = for_rates!(model, loss_of_choosing_together)(&model, &mut random);
        assert!(loss < 0.03 && moves > 20, "seed {seed}: {loss}, {moves}");
    }
}
