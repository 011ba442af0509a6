//! The kernel on one thread. A fast two-level search is nothing but sweeps and contractions; on the sparse graph they
//! price candidates one by one, and on the dense one in vectors.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use mapeq::{Control, Effort, FlowModel, FlowOptions, Model, Network, Objective, Settings, search};

const NODES: u32 = 20_000;

fn planted(degree: u32) -> Network<'static> {
    let mut random = fastrand::Rng::with_seed(1);
    let link = |_| {
        let (source, reach) = (random.u32(..NODES), if random.u8(..4) == 0 { NODES } else { 50 });
        (source, source / reach * reach + random.u32(..reach))
    };
    let (sources, targets): (Vec<_>, Vec<_>) = (0..NODES * degree / 2).map(link).collect();
    Network::new(NODES as usize, sources, targets)
}

fn kernel(criterion: &mut Criterion) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let control = Control::default();
    for (name, degree, flow) in [
        ("sparse", 4, FlowModel::Undirected),
        ("dense", 30, FlowModel::Undirected),
        ("directed", 30, FlowModel::Directed),
    ] {
        let (network, mut options, mut settings) = (planted(degree), FlowOptions::default(), Settings::default());
        (options.model, settings.two_level, settings.effort) = (flow, true, Effort::Fast);
        let model = Model::new(&network, &options, Objective::default(), &control).unwrap();
        let tree = search(&model, &settings, None, &control).unwrap().best.tree;

        let mut group = criterion.benchmark_group(name);
        group.sample_size(20).throughput(Throughput::Elements(network.sources.len() as u64));
        for (job, start) in [("build", None), ("cycles", Some(&tree))] {
            group.bench_function(job, |bencher| {
                bencher.iter(|| pool.install(|| search(&model, &settings, start, &control)))
            });
        }
        group.bench_function("score", |bencher| bencher.iter(|| pool.install(|| model.score(&tree))));
        group.finish();
    }
}

criterion_group!(benches, kernel);
criterion_main!(benches);
