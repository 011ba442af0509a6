//! What constraints leave to the moves: how large a module may be, and which units must stay apart.

use crate::groups::Groups;

/// The price of a module that is too small, beside which any codelength is nothing.
pub const FORBIDDING: f64 = 1e4;

/// The number of leaves in a unit or module, and whether a fixed class is among them. No module may hold two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load(u32);

impl Load {
    const PINNED: u32 = 1 << 31;

    pub fn new(size: u32, pinned: bool) -> Self {
        Self(size | if pinned { Self::PINNED } else { 0 })
    }

    #[inline(always)]
    pub fn size(self) -> u32 {
        self.0 & !Self::PINNED
    }

    #[inline(always)]
    pub fn is_pinned(self) -> bool {
        self.0 >= Self::PINNED
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

/// How a search treats modules that are too small.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shortfall {
    /// No move makes one, and any move that ends one is made.
    #[default]
    Forbidden,
    /// They cost about this many bits for each leaf that they would have to gain or lose.
    Priced(f64),
    Ignored,
}

/// The load of each unit of a graph, and the bounds on the size of a module of them.
#[derive(Clone, Debug)]
pub struct Limits {
    pub loads: Vec<Load>,
    pub least: u32,
    pub most: u32,
}

impl Limits {
    #[inline(always)]
    pub fn fits(&self, first: Load, second: Load) -> bool {
        !(first.is_pinned() && second.is_pinned()) && first.size() + second.size() <= self.most
    }

    #[inline(always)]
    pub fn is_short(&self, load: Load) -> bool {
        load.size() > 0 && load.size() < self.least
    }

    /// What the limits add to the price of moving a `unit` from one module to another.
    #[inline(always)]
    pub fn price(&self, unit: Load, from: Load, to: Load, shortfall: Shortfall) -> f64 {
        if !self.fits(unit, to) {
            return f64::INFINITY;
        }
        let change =
            |cost: &dyn Fn(Load) -> f64| (cost(from.without(unit)) - cost(from)) + (cost(to.with(unit)) - cost(to));
        match shortfall {
            _ if self.least <= 1 => 0.0,
            Shortfall::Ignored => 0.0,
            // Ending two counts as ending one, so that the codelength chooses between the ways.
            Shortfall::Forbidden => FORBIDDING * change(&|load| f64::from(self.is_short(load))).clamp(-1.0, 1.0),
            Shortfall::Priced(price) => {
                let area = |load: Load| f64::from(load.size()) * f64::from(self.least.saturating_sub(load.size()));
                price * change(&area) / f64::from(self.least)
            }
        }
    }

    /// The load of each of `count` groups that keep to the upper limits.
    pub fn sums(&self, group_of: &[u32], count: usize) -> Vec<Load> {
        let mut sums = vec![Load::default(); count];
        group_of
            .iter()
            .zip(&self.loads)
            .for_each(|(&group, &load)| sums[group as usize] = sums[group as usize].with(load));
        sums
    }

    pub fn count_short(&self, group_of: &[u32], count: usize) -> usize {
        self.sums(group_of, count).into_iter().filter(|&load| self.is_short(load)).count()
    }

    /// Which groups are too large or hold two fixed classes.
    pub fn overfull(&self, groups: &Groups) -> Vec<bool> {
        let add = |sum: Load, &unit: &u32| {
            Some(self.loads[unit as usize]).filter(|&load| self.fits(sum, load)).map(|load| sum.with(load))
        };
        groups.iter().map(|units| units.iter().try_fold(Load::default(), add).is_none()).collect()
    }

    pub fn with_loads(&self, loads: Vec<Load>) -> Self {
        Self { loads, ..*self }
    }

    /// Above the finest modules, only fixed classes matter.
    pub fn into_upper_level(mut self) -> Option<Self> {
        self.loads.iter_mut().for_each(|load| *load = Load::new(0, load.is_pinned()));
        self.loads.iter().any(|load| load.is_pinned()).then_some(Self { least: 0, ..self })
    }
}
