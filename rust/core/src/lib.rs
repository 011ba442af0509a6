//! Community detection with the map equation.
//!
//! A [`Network`] and [`FlowOptions`] give a flow; with an [`Objective`] that is a [`Model`], which scores any
//! [`Tree`] and which [`search`] minimises. Work runs on the current rayon pool, and no result depends on its size.
//!
//! ```
//! use mapeq::{Control, FlowOptions, Model, Network, Objective, Settings, search};
//!
//! let (sources, targets) = ([0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]);
//! let network = Network::new(6, &sources[..], &targets[..]);
//! let control = Control::default();
//! let model = Model::new(&network, &FlowOptions::default(), Objective::default(), &control)?;
//! let found = search(&model, &Settings::default(), None, &control)?;
//! assert!((found.best.codelength - 2.320730).abs() < 1e-6);
//! # Ok::<(), mapeq::Error>(())
//! ```

mod atlas;
mod bulk;
mod control;
mod crew;
mod error;
mod flow;
mod groups;
pub mod io;
mod math;
mod memory;
mod network;
mod objective;
mod search;
pub mod shards;
mod tree;
#[cfg(target_arch = "x86_64")]
mod vectors;

pub use atlas::{Atlas, Survey};
pub use control::Control;
pub use error::{Error, Result};
pub use flow::{FlowModel, FlowOptions, Prior, VariableMarkovTime};
#[doc(hidden)]
pub use memory::prefetch_at;
pub use network::{Edit, Edited, MAX_LINKS, MAX_NODES, Network, least_weight};
pub use objective::{Model, Objective};
pub use search::{Constraints, Effort, Focus, Found, Scale, Scan, Settings, Stable, scan, search};
pub use tree::{Leader, MAX_DEPTH, Overlaps, Scored, Tree};
