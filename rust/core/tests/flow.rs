use fastrand::Rng;
use mapeq::{Control, FlowModel, FlowOptions, Model, Network, Objective};

const NODES: usize = 9000;

/// PageRank by the definition.
fn power_iteration(sources: &[u32], targets: &[u32]) -> Vec<f64> {
    let mut degrees = vec![0.0; NODES];
    sources.iter().for_each(|&source| degrees[source as usize] += 1.0);
    (0..200).fold(vec![1.0 / NODES as f64; NODES], |rates, _| {
        let mut next = vec![0.0; NODES];
        for (&source, &target) in sources.iter().zip(targets) {
            next[target as usize] += 0.85 * rates[source as usize] / degrees[source as usize];
        }
        let jumping = (1.0 - next.iter().sum::<f64>()) / NODES as f64;
        next.into_iter().map(|rate| rate + jumping).collect()
    })
}

/// One large component in the middle, with many small ones and single nodes on both sides.
#[test]
fn solving_by_components_gives_pagerank() {
    let mut random = Rng::with_seed(1);
    let link = |_| {
        let source = random.u32(..NODES as u32);
        let target = match random.u8(..3) {
            0 => random.u32(source..NODES as u32),
            _ if (3000..6000).contains(&source) => random.u32(3000..6000),
            _ => source / 5 * 5 + random.u32(..5),
        };
        (source, target)
    };
    let (sources, targets): (Vec<_>, Vec<_>) = (0..4 * NODES).map(link).collect();
    let mut options = FlowOptions::default();
    (options.model, options.recorded_teleportation, options.to_nodes) = (FlowModel::Directed, true, true);
    let network = Network::new(NODES, &sources[..], &targets[..]);
    let model = Model::new(&network, &options, Objective::default(), &Control::default()).unwrap();
    let error: f64 =
        power_iteration(&sources, &targets).iter().zip(model.node_flows()).map(|(a, b)| (a - b).abs()).sum();
    assert!(error < 1e-10, "{error}");
}
