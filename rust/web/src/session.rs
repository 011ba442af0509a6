//! `{"run": options}` searches the file that comes with it and replies with JSON: the facts and where the map's arrays
//! lie in memory, or an `error`. If that map `is_outline`, `{"links": true}` replies with the whole one.
//! `{"file": format}` replies with a file of the last result.

use mapeq::io::{Format, NamedNetwork, document, parse_network};
use mapeq::{Atlas, Control, Effort, Error, FlowModel, FlowOptions, Model, Objective, Prior, Scored, Settings, Survey};
use serde_json::{Value, json};

const MAP_LINKS: usize = 2_000_000;
/// With more links than this, the map of the modules is shown before the links between nodes are ready.
const OUTLINE_LINKS: usize = 100_000;
const PACKAGE: &str = "The Python package reads such files, and has options that settle what they mean.";
/// Extensions of formats whose text can pass for a list of links.
const FOREIGN: [&str; 14] =
    ["clu", "tree", "ftree", "nwk", "sif", "dl", "dot", "gv", "tgf", "lgl", "metis", "graph", "gml", "mtx"];

#[derive(Default)]
pub struct Session(Option<Run>);

struct Run {
    nodes: NamedNetwork,
    best: Scored,
    flows: Vec<f64>,
    link_flows: Vec<f64>,
    directed: bool,
    names: Vec<u8>,
    remarks: Vec<String>,
    /// The map and the modules' flows, which the worker reads in place.
    arrays: (Atlas, [Vec<f32>; 3]),
}

impl Session {
    pub fn answer(&mut self, json: &[u8], file: Vec<u8>, report: fn(f64)) -> Vec<u8> {
        let request: Value = serde_json::from_slice(json).unwrap_or_default();
        let formats = [("tree", Format::Tree), ("clu", Format::Clu), ("csv", Format::Csv)];
        if let Some(((_, format), run)) =
            formats.into_iter().find(|(name, _)| request["file"] == *name).zip(self.0.as_ref())
        {
            return document(format, &run.best, &run.flows, &run.nodes, &run.remarks);
        }
        if let Some(run) = self.0.as_mut().filter(|_| request["links"] == true) {
            let reply = run.survey(false).unwrap_or_else(|error| json!({"error": error.to_string()}));
            return reply.to_string().into_bytes();
        }
        self.0 = None;
        let name = request["run"]["name"].as_str().unwrap_or("network");
        let found = read(name, file).and_then(|nodes| run(nodes, &request["run"], report));
        let reply = found.and_then(|(run, facts)| describe(self.0.insert(run), facts)).unwrap_or_else(|error| {
            let message = match error {
                Error::Memory(_) => "it is too large for the browser. Use the Python package.".into(),
                Error::Io(error) => format!("it cannot be unpacked ({error}). Check that it is complete."),
                other => other.to_string(),
            };
            json!({"error": format!("{name}{} {message}", if message.starts_with("line ") { "," } else { ":" })})
        });
        reply.to_string().into_bytes()
    }
}

fn read(name: &str, file: Vec<u8>) -> mapeq::Result<NamedNetwork> {
    let lower = name.to_lowercase();
    let extension = lower.strip_suffix(".gz").unwrap_or(&lower).rsplit_once('.').map_or("", |parts| parts.1);
    if FOREIGN.contains(&extension) {
        return Err(Error::Input(format!("this page does not read .{extension} files. Use the Python package.")));
    }
    let nodes = parse_network(&file)?;
    nodes.doubts.first().map(|doubt| Error::Input(format!("{doubt} {PACKAGE}"))).map_or(Ok(nodes), Err)
}

fn run(mut nodes: NamedNetwork, given: &Value, report: fn(f64)) -> mapeq::Result<(Run, Value)> {
    let directed = given["directed"].as_bool().unwrap_or(nodes.directed);
    let (network, control) = (&mut nodes.network, Control::with_listener(report));
    if !directed && nodes.mirrored > 0 {
        let rows = network.sources.len() - nodes.mirrored;
        [&mut network.sources, &mut network.targets].into_iter().for_each(|ends| ends.to_mut().truncate(rows));
        network.weights.iter_mut().for_each(|weights| weights.to_mut().truncate(rows));
    }
    let (mut options, mut settings) = (FlowOptions::default(), Settings::default());
    options.model = if directed { FlowModel::Directed } else { FlowModel::Undirected };
    options.prior = (given["regularized"] == true).then_some(Prior::Uniform);
    options.regularization_strength = given["regularization_strength"].as_f64().unwrap_or(1.0);
    options.markov_time = given["markov_time"].as_f64().unwrap_or(1.0);
    settings.two_level = given["two_level"] == true;
    settings.num_trials = given["num_trials"].as_u64().map_or(1, |count| count as usize);
    settings.seed = given["seed"].as_u64().unwrap_or(settings.seed);
    settings.effort = match given["effort"].as_str() {
        Some("fast") => Effort::Fast,
        Some("thorough") => Effort::Thorough,
        _ => Effort::Default,
    };
    let model = Model::new(network, &options, Objective::default(), &control)?;
    let (best, one_level, mut facts) = if given["markov_time"] == "auto" {
        let mut scan = mapeq::scan(&model, settings.seed, false, &control)?;
        for trial in 1..settings.num_trials as u64 {
            let other = mapeq::scan(&model, settings.seed + trial, false, &control)?;
            scan = if other.best().merit > scan.best().merit { other } else { scan };
        }
        options.markov_time = scan.best().time;
        let scales = scan.stable.iter().map(|stable| scan.scales[stable.place]);
        let scales: Vec<Value> = scales.map(|scale| json!({"time": scale.time, "modules": scale.modules})).collect();
        let best = scan.stable.swap_remove(0);
        (best.scored, best.one_level, json!({"scales": scales, "clear": scan.clear}))
    } else {
        let found = mapeq::search(&model, &settings, None, &control)?;
        (found.best, found.one_level, json!({}))
    };

    let link_flows = model.at_time(options.markov_time).link_flows(true);
    let arrays = (
        Atlas::default(),
        [&best.flow, &best.enter, &best.exit].map(|flows| flows.iter().map(|&flow| flow as f32).collect()),
    );
    let flows = model.into_node_flows();
    if directed && !given["directed"].is_boolean() {
        nodes.notes.push("The input declares directed links.".into());
    }
    facts["one_level_codelength"] = one_level.codelength.into();
    facts["directed"] = directed.into();
    facts["markov_time"] = options.markov_time.into();
    let remarks = vec![format!("options {given}"), format!("markov time {}", options.markov_time)];
    Ok((Run { nodes, best, flows, link_flows, directed, names: Vec::new(), remarks, arrays }, facts))
}

fn describe(run: &mut Run, mut facts: Value) -> mapeq::Result<Value> {
    let is_outline = run.link_flows.len() > OUTLINE_LINKS;
    facts["arrays"] = run.survey(is_outline)?["arrays"].take();
    facts["is_outline"] = is_outline.into();
    let Run { nodes, best, .. } = run;
    facts["codelength"] = best.codelength.into();
    facts["num_levels"] = best.num_levels().into();
    facts["num_top_modules"] = best.num_top_modules().into();
    facts["num_nodes"] = nodes.network.num_nodes.into();
    facts["num_links"] = nodes.network.sources.len().into();
    facts["notes"] = nodes.notes.clone().into();
    // As bytes of JSON, which pass between the page's threads far more quickly than many strings do.
    run.names = serde_json::to_vec(&nodes.names()).unwrap_or_default();
    facts["arrays"]["names"] = json!([run.names.as_ptr() as usize, run.names.len(), "u8"]);
    Ok(facts)
}

impl Run {
    /// Makes the map, and says where its arrays lie.
    fn survey(&mut self, is_outline: bool) -> mapeq::Result<Value> {
        let network = &self.nodes.network;
        let survey = Survey {
            tree: &self.best.tree,
            leaf_node: &(0..network.num_nodes as u32).collect::<Vec<_>>(),
            leaf_flow: &self.flows,
            leaf_layer: None,
            sources: &network.sources,
            targets: &network.targets,
            flows: &self.link_flows,
            directed: self.directed,
        };
        self.arrays.0 = if is_outline { survey.outline(MAP_LINKS) } else { survey.atlas(MAP_LINKS) }?;
        let (atlas, [flow, enter, exit]) = &self.arrays;
        let whole = |array: &[u32]| json!([array.as_ptr() as usize, array.len(), "u32"]);
        let real = |array: &[f32]| json!([array.as_ptr() as usize, array.len(), "f32"]);
        Ok(json!({"arrays": {
            "parent": whole(&atlas.parent), "node": whole(&atlas.node), "item": whole(&atlas.item),
            "linkStart": whole(&atlas.link_start), "linkTarget": whole(&atlas.link_target),
            "linkLayer": whole(&atlas.link_layer), "omitted": whole(&atlas.omitted),
            "leafFlow": real(&atlas.leaf_flow), "linkFlow": real(&atlas.link_flow),
            "moduleFlow": real(flow), "enter": real(enter), "exit": real(exit),
        }}))
    }
}
