//! A scan of Markov times from fine to coarse.

use super::Context;
use super::graph::Graph;
use super::kernel::{Grouping, Parent};
use super::two_level::Problem;
use crate::objective::{Directed, Jumping, Rates, TwoPart, Undirected};
use crate::{Control, Model, Result, Scored, Tree};

/// The partition at one Markov time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scale {
    pub time: f64,
    pub modules: usize,
    /// NaN unless it was scored.
    pub codelength: f64,
    pub steadiness: f64,
    pub inside: f64,
    pub merit: f64,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    pub scales: Vec<Scale>,
    /// The places of the stable scales, the best first, each with its partition and the one-level solution.
    pub stable: Vec<(usize, Scored, Scored)>,
    pub clear: bool,
    /// The module of each leaf at every scale, if all were scored.
    pub partitions: Vec<Vec<u32>>,
}

pub fn scan(model: &Model, seed: u64, score_all: bool, control: &Control) -> Result<Scan> {
    for_rates!(model, scan_with)(model, seed, score_all, control)
}

fn scan_with<R: Rates>(model: &Model, seed: u64, score_all: bool, control: &Control) -> Result<Scan> {
    let (mut scales, mut partitions, mut time) = (Vec::<Scale>::new(), Vec::<Vec<u32>>::new(), 0.5);
    let all =
        Graph::<R>::of_leaves(&model.at_time(1.0), control).units.iter().map(|unit| unit.part(0).exit).sum::<f64>();
    let mut squares = Vec::new();
    while time < 300.0 && scales.last().is_none_or(|last| last.modules > 1) {
        let graph = Graph::<R>::of_leaves(&model.at_time(time), control);
        let Grouping { module_of, rates } =
            Problem::new(&graph, Parent::root(model), Context::new(&graph, seed, control)).build(&mut 0.0);
        let inside = 1.0 - rates.iter().map(|rates| rates.part(0).exit).sum::<f64>() / time / all.max(1e-300);
        squares.push(rates.iter().map(|rates| rates.part(0).rate.powi(2)).sum::<f64>());
        let codelength =
            if score_all { model.at_time(time).score_valid(&Tree::two_level(&module_of)).codelength } else { f64::NAN };
        scales.push(Scale { time, modules: rates.len(), codelength, steadiness: 1.0, inside, merit: 0.0 });
        partitions.push(module_of);
        time *= std::f64::consts::SQRT_2;
        control.check()?;
    }
    for (scale, c) in scales.iter_mut().zip(squares) {
        scale.merit = (scale.inside - c).powi(2) / (1.0 - c).max(1e-9);
    }
    let best = (0..scales.len()).max_by(|&a, &b| scales[a].merit.total_cmp(&scales[b].merit)).unwrap();
    let model = model.at_time(scales[best].time);
    let scored = model.score_valid(&Tree::two_level(&partitions[best]));
    scales[best].codelength = scored.codelength;
    Ok(Scan { clear: scales[best].merit > 0.2, scales, partitions: if score_all { partitions } else { Vec::new() }, stable: vec![(best, scored, model.one_level())] })
}
