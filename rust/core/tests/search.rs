use mapeq::{Control, Effort, Error, FlowModel, FlowOptions, Model, Network, Objective, Settings, Tree, search};
use petgraph::graph::UnGraph;

fn random_network(nodes: u32, links: usize, reach: u32, seed: u64) -> Network<'static> {
    let mut random = fastrand::Rng::with_seed(seed);
    let link = |_| {
        let source = random.u32(..nodes);
        let target = if random.u8(..5) == 0 {
            random.u32(..nodes)
        } else {
            (source / reach * reach + random.u32(..reach)) % nodes
        };
        (source, target, 0.5 + random.f64())
    };
    let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) = (0..links).map(link).collect();
    Network::new(nodes as usize, sources, targets).with_weights(weights)
}

fn model<'a>(network: &'a Network, directed: bool) -> mapeq::Result<Model<'a>> {
    let mut options = FlowOptions::default();
    options.model = if directed { FlowModel::Directed } else { FlowModel::Undirected };
    Model::new(network, &options, Objective::default(), &Control::default())
}

/// The shortest codelength of all partitions that start with `modules`.
fn brute_force(model: &Model, modules: &mut Vec<u32>) -> f64 {
    if modules.len() == model.node_flows().len() {
        return model.score(&Tree::two_level(modules)).unwrap().codelength;
    }
    let mut best = f64::INFINITY;
    for module in 0..=modules.iter().max().map_or(0, |last| last + 1) {
        modules.push(module);
        best = best.min(brute_force(model, modules));
        modules.pop();
    }
    best
}

#[test]
fn small_graphs_reach_the_brute_force_optimum() {
    let mut settings = Settings::default();
    (settings.two_level, settings.num_trials) = (true, 10);
    for seed in 0..60 {
        let network = random_network(8, 12 + seed as usize % 8, 3, seed);
        let model = model(&network, seed % 2 == 1).unwrap();
        let found = search(&model, &settings, None, &Control::default()).unwrap().best.codelength;
        let optimum = brute_force(&model, &mut Vec::new());
        assert!((found - optimum).abs() < 1e-6, "seed {seed}: {found} for {optimum}");
    }
}

#[test]
fn threads_do_not_change_the_tree() {
    let network = random_network(12_000, 70_000, 30, 1);
    for (directed, two_level, effort) in
        [(false, false, Effort::Default), (true, true, Effort::Default), (true, false, Effort::Fast)]
    {
        let mut settings = Settings::default();
        (settings.two_level, settings.effort) = (two_level, effort);
        let [one, two, seven] = [1, 2, 7].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let best = pool
                .install(|| search(&model(&network, directed)?, &settings, None, &Control::default()))
                .unwrap()
                .best;
            (best.codelength.to_bits(), best.tree)
        });
        assert!(one == two && one == seven);
    }
}

#[test]
fn petgraph_graphs_go_in_and_out() {
    let graph = UnGraph::<(), f64>::from_edges([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]);
    let network = Network::from_petgraph(&graph, |_| 1.0);
    let found = search(&model(&network, false).unwrap(), &Settings::default(), None, &Control::default()).unwrap();
    assert!((found.one_level.codelength - 2.556657).abs() < 1e-6 && (found.best.codelength - 2.320730).abs() < 1e-6);
    assert_eq!(found.best.tree.top_modules(), [1, 1, 1, 2, 2, 2]);
    assert_eq!(found.best.tree.to_petgraph().edge_count(), 8);
}

#[test]
fn bad_networks_and_trees_are_errors() {
    for (network, message) in [
        (Network::new(0, vec![], vec![]), "no nodes"),
        (Network::new(2, vec![0], vec![2]), "include 2"),
        (Network::new(2, vec![0], vec![1, 1]), "2 targets"),
        (Network::new(2, vec![0], vec![1]).with_weights(vec![f64::NAN]), "weight NaN"),
    ] {
        assert!(model(&network, false).is_err_and(|error| error.to_string().contains(message)), "{message}");
    }
    let network = Network::new(2, vec![0], vec![1]);
    let model = model(&network, false).unwrap();
    for (parent, leaf_module, message) in [
        (vec![0, 0, 1], vec![1, 2], "both nodes and modules"),
        (vec![0, 2, 0], vec![1, 1], "parents before children"),
        (vec![0, 0], vec![1], "1 nodes"),
        ([0].into_iter().chain(0..300).collect(), vec![300, 300], "300 modules deep"),
    ] {
        assert!(
            model.score(&Tree { parent, leaf_module }).is_err_and(|error| error.to_string().contains(message)),
            "{message}"
        );
    }
}

#[test]
fn cancelling_at_any_moment_is_an_error_and_no_panic() {
    let network = random_network(12_000, 70_000, 30, 2);
    let mut settings = Settings::default();
    settings.num_trials = usize::MAX;
    for milliseconds in (0..200).step_by(9) {
        let (control, mut options) = (Control::default(), FlowOptions::default());
        options.model = FlowModel::Directed;
        let outcome = std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(std::time::Duration::from_millis(milliseconds));
                control.cancel();
            });
            search(&Model::new(&network, &options, Objective::default(), &control)?, &settings, None, &control)
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
    }
}
