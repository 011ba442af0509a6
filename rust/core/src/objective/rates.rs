//! What the search needs to know of a group of nodes.
//!
//! Joining two groups removes the flow between them, in both directions together, from their enter flow and from
//! their exit flow alike. So one symmetric graph serves every flow model, and only the sums below differ.

use crate::math::plogp;

/// The rates of one codebook.
#[derive(Clone, Copy, Debug, Default)]
pub struct Part {
    /// The sum of the members' codeword rates.
    pub rate: f64,
    pub enter: f64,
    pub exit: f64,
}

/// All that any objective may want to know of a leaf.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leaf {
    pub rate: f64,
    pub enter: f64,
    pub exit: f64,
    /// The two factors of teleportation between all nodes.
    pub leave: f64,
    pub land: f64,
    /// With node-type memory, the share of steps to this node that the first codebook encodes.
    pub first_share: f64,
}

/// The sums that a unit or a module carries under some objective.
pub trait Rates: Copy + Default + Send + Sync + std::fmt::Debug {
    /// The number of codebooks per module, at most 2. Flow between two groups falls on each equally.
    const PARTS: usize = 1;
    /// Whether enter and exit flow are always equal, which saves a logarithm.
    const SYMMETRIC: bool = false;
    /// Whether flow passes between groups that no link joins.
    const JUMPS: bool = false;

    fn leaf(leaf: Leaf) -> Self;

    fn part(&self, part: usize) -> Part;

    fn set_rate(&mut self, part: usize, rate: f64);

    /// `self + sign * other`, with `sign * between` taken from the enter and exit flows.
    fn combine(self, other: &Self, sign: f64, between: f64) -> Self;

    /// The teleportation flow between two groups, both ways.
    #[inline(always)]
    fn jumps(&self, _other: &Self) -> f64 {
        0.0
    }

    /// The union with a group to and from which `between` flows.
    #[inline(always)]
    fn with(self, other: &Self, between: f64) -> Self {
        self.combine(other, 1.0, between)
    }

    /// What is left without a member, between which and the rest `between` flows.
    #[inline(always)]
    fn without(self, member: &Self, between: f64) -> Self {
        self.combine(member, -1.0, between)
    }

    /// The module as a unit of the level above, where its codeword is used on entering it.
    fn as_unit(mut self) -> Self {
        for part in 0..Self::PARTS {
            self.set_rate(part, self.part(part).enter);
        }
        self
    }

    /// The terms of the codelength that belong to this module: its codebook's total, its exit word, and its word in
    /// the parent's codebook.
    #[inline(always)]
    fn cost(&self) -> f64 {
        self.cost_by(plogp)
    }

    #[inline(always)]
    fn cost_by(&self, plogp: impl Fn(f64) -> f64) -> f64 {
        let of_part = |part| {
            let Part { rate, enter, exit } = self.part(part);
            plogp(rate + exit) - if Self::SYMMETRIC { 2.0 * plogp(exit) } else { plogp(exit) + plogp(enter) }
        };
        if Self::PARTS == 1 { of_part(0) } else { of_part(0) + of_part(1) }
    }

    /// See [`least_gain`].
    #[inline(always)]
    fn least_gain(&self) -> f64 {
        let size = |part| self.part(part).rate + self.part(part).exit;
        least_gain(if Self::PARTS == 1 { size(0) } else { size(0) + size(1) } as f32).into()
    }
}

/// The least gain worth a move of a unit with this `total` rate; smaller ones may be the rounding of 32-bit link flows.
#[inline(always)]
pub fn least_gain(total: f32) -> f32 {
    1e-15 + 4e-6 * total
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Undirected {
    rate: f64,
    cut: f64,
}

impl Rates for Undirected {
    const SYMMETRIC: bool = true;

    fn leaf(leaf: Leaf) -> Self {
        Self { rate: leaf.rate, cut: leaf.exit }
    }

    #[inline(always)]
    fn part(&self, _: usize) -> Part {
        Part { rate: self.rate, enter: self.cut, exit: self.cut }
    }

    #[inline(always)]
    fn set_rate(&mut self, _: usize, rate: f64) {
        self.rate = rate;
    }

    #[inline(always)]
    fn combine(self, other: &Self, sign: f64, between: f64) -> Self {
        Self { rate: self.rate + sign * other.rate, cut: self.cut + sign * (other.cut - between) }
    }
}

pub type Directed = Part;

impl Rates for Directed {
    fn leaf(Leaf { rate, enter, exit, .. }: Leaf) -> Self {
        Self { rate, enter, exit }
    }

    #[inline(always)]
    fn part(&self, _: usize) -> Part {
        *self
    }

    #[inline(always)]
    fn set_rate(&mut self, _: usize, rate: f64) {
        self.rate = rate;
    }

    #[inline(always)]
    fn combine(self, other: &Self, sign: f64, between: f64) -> Self {
        Self {
            rate: self.rate + sign * other.rate,
            enter: self.enter + sign * (other.enter - between),
            exit: self.exit + sign * (other.exit - between),
        }
    }
}

/// With recorded teleportation or a prior.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jumping {
    part: Part,
    leave: f64,
    land: f64,
}

impl Rates for Jumping {
    const JUMPS: bool = true;

    fn leaf(leaf: Leaf) -> Self {
        Self { part: Part::leaf(leaf), leave: leaf.leave, land: leaf.land }
    }

    #[inline(always)]
    fn part(&self, _: usize) -> Part {
        self.part
    }

    #[inline(always)]
    fn set_rate(&mut self, _: usize, rate: f64) {
        self.part.rate = rate;
    }

    #[inline(always)]
    fn combine(self, other: &Self, sign: f64, between: f64) -> Self {
        let part = self.part.combine(&other.part, sign, between);
        Self { part, leave: self.leave + sign * other.leave, land: self.land + sign * other.land }
    }

    #[inline(always)]
    fn jumps(&self, other: &Self) -> f64 {
        self.leave * other.land + other.leave * self.land
    }
}

/// With node-type memory: a codebook for steps believed to end on the left, and one for the right. Each link has an
/// end on either side, so the exit flow of one codebook is the enter flow of the other.
#[derive(Clone, Copy, Debug, Default)]
pub struct TwoPart {
    rate: [f64; 2],
    enter: [f64; 2],
}

impl Rates for TwoPart {
    const PARTS: usize = 2;

    fn leaf(leaf: Leaf) -> Self {
        let shares = [leaf.first_share, 1.0 - leaf.first_share];
        Self { rate: shares.map(|share| share * leaf.rate), enter: shares.map(|share| share * leaf.enter) }
    }

    #[inline(always)]
    fn part(&self, part: usize) -> Part {
        Part { rate: self.rate[part], enter: self.enter[part], exit: self.enter[1 - part] }
    }

    #[inline(always)]
    fn set_rate(&mut self, part: usize, rate: f64) {
        self.rate[part] = rate;
    }

    #[inline(always)]
    fn combine(self, other: &Self, sign: f64, between: f64) -> Self {
        Self {
            rate: [0, 1].map(|part| self.rate[part] + sign * other.rate[part]),
            enter: [0, 1].map(|part| self.enter[part] + sign * (other.enter[part] - 0.5 * between)),
        }
    }
}
