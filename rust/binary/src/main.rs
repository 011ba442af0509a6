//! mapeq without Python: a network file in, a tree and timings out.

use std::error::Error;
use std::fs::{self, File};
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use clap::{Parser, ValueEnum};
use mapeq::io::{Format, document, read_network};
use mapeq::{Control, FlowModel, FlowOptions, Model, Objective, Settings, search};

#[derive(Clone, Copy, ValueEnum)]
enum Effort {
    Fast,
    Default,
    Thorough,
}

/// Finds communities with the map equation, and prints the codelength and the seconds of each stage as JSON.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// A link list or a Pajek file, plain or gzip
    network: PathBuf,
    /// The tree file to write
    tree: Option<PathBuf>,
    /// Follow links one way only; implied by *Arcs
    #[arg(short, long)]
    directed: bool,
    /// Find flat modules instead of a hierarchy
    #[arg(short = '2', long)]
    two_level: bool,
    /// Run this many searches and keep the best
    #[arg(short = 'N', long, default_value = "1")]
    num_trials: NonZeroUsize,
    #[arg(short, long, default_value_t = 123)]
    seed: u64,
    #[arg(long, value_enum, default_value = "default")]
    effort: Effort,
    /// All cores if not set; does not change the result
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    num_threads: Option<u16>,
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error + Send + Sync>> {
    let mut clock = Instant::now();
    let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
    let control = Control::default();
    let named =
        read_network(&arguments.network).map_err(|error| format!("{}: {error}", arguments.network.display()))?;
    named.doubts.iter().for_each(|doubt| eprintln!("mapeq-native: warning: {doubt}"));
    let read = lap();

    let mut options = FlowOptions::default();
    if arguments.directed || named.directed {
        options.model = FlowModel::Directed;
    }
    let model = Model::new(&named.network, &options, Objective::default(), &control)?;
    let flow = lap();

    let mut settings = Settings::default();
    (settings.two_level, settings.num_trials, settings.seed) =
        (arguments.two_level, arguments.num_trials.get(), arguments.seed);
    settings.effort = match arguments.effort {
        Effort::Fast => mapeq::Effort::Fast,
        Effort::Default => mapeq::Effort::Default,
        Effort::Thorough => mapeq::Effort::Thorough,
    };
    let best = search(&model, &settings, None, &control)?.best;
    let searched = lap();

    if let Some(path) = &arguments.tree {
        write_atomically(path, |mut file| {
            file.write_all(&document(Format::Tree, &best, model.node_flows(), &named, &[]))
        })
        .map_err(|error| format!("{}: {error}", path.display()))?;
    }
    let (codelength, levels, top, written) = (best.codelength, best.num_levels(), best.num_top_modules(), lap());
    let seconds =
        format!(r#"{{"read": {read:.4}, "flow": {flow:.4}, "search": {searched:.4}, "write": {written:.4}}}"#);
    let mut out = std::io::stdout();
    Ok(writeln!(
        out,
        r#"{{"codelength": {codelength}, "levels": {levels}, "top_modules": {top}, "seconds": {seconds}}}"#
    )?)
}

fn write_atomically(path: &Path, write: impl FnOnce(File) -> std::io::Result<()>) -> std::io::Result<()> {
    if path.exists() && !path.is_file() {
        return write(File::create(path)?); // a device or a pipe cannot be replaced
    }
    let temporary = path.with_file_name(format!(".mapeq-{}.tmp", std::process::id()));
    let outcome = write(File::create_new(&temporary)?).and_then(|()| fs::rename(&temporary, path));
    outcome.inspect_err(|_| drop(fs::remove_file(&temporary)))
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.num_threads.map_or(0, usize::from)).build();
    match pool.map_err(Into::into).and_then(|pool| pool.install(|| run(&arguments))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("mapeq-native: {error}");
            ExitCode::FAILURE
        }
    }
}
