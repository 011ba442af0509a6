//! From a trial to a scored tree of leaves, which must beat its rivals: the start, and one module.

use super::constraints::refuse;
use super::ground::Ground;
use super::hierarchy::Hierarchy;
use super::trial::Trial;
use super::{Context, Settings};
use crate::objective::Rates;
use crate::{Model, Result, Scored, Tree};

/// A trial that leaves modules too small starts again with another random stream, up to this many times in all.
const ATTEMPTS: u64 = 6;
const TIE: f64 = 1e-12;

pub struct Contest<'a, R> {
    pub model: &'a Model<'a>,
    pub ground: &'a Ground<R>,
    pub trial: Trial<'a, R>,
    pub settings: &'a Settings,
    /// The start as it was given.
    pub start: Option<&'a Scored>,
    pub one_level: &'a Scored,
}

impl<R: Rates> Contest<'_, R> {
    pub fn run(&self, context: Context) -> Result<Scored> {
        if let Some((focus, start)) = self.settings.focus.as_ref().filter(|focus| focus.frozen).zip(self.trial.start) {
            let mut hierarchy = Hierarchy::from_tree(self.trial.graph, start, context.control);
            let units: Vec<u32> = focus.nodes.iter().map(|&leaf| self.ground.unit_of(leaf)).collect();
            self.trial.level(context).assign(&mut hierarchy, &units);
            return self.score(context, hierarchy);
        }
        let mut best = self.find(context).and_then(|found| self.steer(context, found));
        for rival in self.start.into_iter().chain((!self.settings.prefer_modular).then_some(self.one_level)) {
            context.control.check()?;
            let wins = |rival: &Scored| !best.as_ref().is_ok_and(|best| best.codelength + TIE < rival.codelength);
            let Some(tree) = wins(rival).then(|| self.ground.lower(&rival.tree)).filter(|tree| self.trial.allows(tree))
            else {
                continue;
            };
            let settled = self.trial.connected(Hierarchy::from_tree(self.trial.graph, &tree, context.control), context);
            if !self.trial.is_short(&settled) {
                let rival = self.score(context, settled)?;
                best = if wins(&rival) { Ok(rival) } else { best };
            }
        }
        best
    }

    /// Scoring a half-built tree can take seconds, which a cancelled trial must not spend.
    fn score(&self, context: Context, hierarchy: Hierarchy<R>) -> Result<Scored> {
        context.control.check()?;
        Ok(self.ground.score(self.model, hierarchy.into_tree()))
    }

    fn find(&self, context: Context) -> Result<Hierarchy<R>> {
        let mut found = self.trial.find(context);
        for attempt in 1..ATTEMPTS {
            if self.trial.is_short(&found) && !context.control.expired() {
                found = Trial { start: None, ..self.trial }.find(context.at(attempt));
            }
        }
        let Some(limits) = self.trial.graph.limits.as_ref().filter(|_| self.trial.is_short(&found)) else {
            return Ok(found);
        };
        let loads = limits.sums(&found.unit_module, found.len());
        let Tree { leaf_module, .. } = self.ground.lift(found.into_tree());
        let short =
            (0..).zip(leaf_module).filter_map(|(leaf, module)| limits.is_short(loads[module as usize]).then_some(leaf));
        let message = format!(
            "No way was found to put {{nodes}} in modules of at least {} nodes within the other constraints. Widen the \
             range of sizes, or leave out a constraint.",
            limits.least
        );
        refuse(short, message)
    }

    /// Scores the hierarchy, or one nearer the preferred number of levels if that is worth its price.
    fn steer(&self, context: Context, found: Hierarchy<R>) -> Result<Scored> {
        let Some((levels, price)) = self.settings.preferred_levels.filter(|_| !self.settings.two_level) else {
            return self.score(context, found);
        };
        let steered = self.trial.level(context).with_levels(found.clone(), levels, price * self.trial.entropy);
        let (free, steered) = (self.score(context, found)?, self.trial.connected(steered, context));
        if self.trial.is_short(&steered) {
            return Ok(free);
        }
        let steered = self.score(context, steered)?;
        let charged =
            |scored: &Scored| scored.codelength + price * free.codelength * scored.num_levels().abs_diff(levels) as f64;
        Ok(if charged(&steered) < charged(&free) { steered } else { free })
    }
}
