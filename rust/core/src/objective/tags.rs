//! Sums that a module keeps per key instead of once: the flow of each physical node, the weight of each metadata
//! label, and teleportation within classes.

use rustc_hash::FxHashMap;

use super::Model;
use crate::math::{plogp, rounded};

/// What the sum of a key within a module means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A physical node: its states share one codeword, which may draw unlinked states together.
    Shared,
    /// Costs this factor times `x log2 x` of the sum.
    Word(f64),
    /// Flow passes from every `value` to every `land`.
    Jump,
}

impl Kind {
    #[inline]
    fn factor(self) -> f64 {
        match self {
            Self::Shared => -1.0,
            Self::Word(factor) => factor,
            Self::Jump => 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tag {
    pub key: u32,
    pub value: f64,
    pub land: f64,
}

/// The tags of each unit, no key twice in one unit.
#[derive(Clone, Debug)]
pub struct Tags {
    kinds: Vec<Kind>,
    starts: Vec<usize>,
    tags: Vec<Tag>,
}

impl Tags {
    fn new(kinds: Vec<Kind>) -> Self {
        Self { kinds, starts: vec![0], tags: Vec::new() }
    }

    pub fn of_leaves(model: &Model) -> Option<Self> {
        let leaves = model.num_leaves();
        let classed = model.flow.jumps.iter().find(|jumps| jumps.classes.is_some());
        let mut kinds = vec![Kind::Jump; classed.map_or(0, |jumps| jumps.num_classes())];
        let first = kinds.len() as u32;
        if model.shared.is_some() {
            kinds.resize(kinds.len() + leaves, Kind::Shared);
        } else if let Some(metadata) = &model.metadata {
            // The first key is the total of the label codebook.
            kinds.push(Kind::Word(metadata.rate));
            kinds.resize(kinds.len() + leaves, Kind::Word(-metadata.rate));
        } else if kinds.is_empty() {
            return None;
        }
        let mut all = Self::new(kinds);
        for leaf in 0..leaves {
            let mut push =
                |key: u32, value, land| all.tags.push(Tag { key, value: rounded(value), land: rounded(land) });
            if let Some(jumps) = classed {
                let (to, of) = (jumps.class_to(leaf) as u32, jumps.class_of(leaf) as u32);
                push(to, jumps.leave[leaf], if to == of { jumps.land[leaf] } else { 0.0 });
                if to != of {
                    push(of, 0.0, jumps.land[leaf]);
                }
            }
            if let Some(physical) = model.shared {
                push(first + physical[leaf], model.flow.node[leaf], 0.0);
            } else if let Some(metadata) = &model.metadata {
                push(first, metadata.weights[leaf], 0.0);
                push(first + 1 + metadata.labels[leaf], metadata.weights[leaf], 0.0);
            }
            all.starts.push(all.tags.len());
        }
        all.simplified(|_| true)
    }

    #[inline]
    pub fn of(&self, unit: usize) -> &[Tag] {
        &self.tags[self.starts[unit]..self.starts[unit + 1]]
    }

    pub fn has_jumps(&self) -> bool {
        self.kinds.contains(&Kind::Jump)
    }

    fn holders(&self) -> Vec<u32> {
        let mut holders = vec![0; self.kinds.len()];
        self.tags.iter().for_each(|tag| holders[tag.key as usize] += 1);
        holders
    }

    /// Without the keys that `wanted` rejects and those of a single unit, which no grouping can change.
    pub fn simplified(&self, wanted: impl Fn(Kind) -> bool) -> Option<Self> {
        let mut kept = Self::new(Vec::new());
        let renumber = |(&kind, holders): (&Kind, u32)| {
            (holders > 1 && wanted(kind)).then(|| {
                kept.kinds.push(kind);
                kept.kinds.len() as u32 - 1
            })
        };
        let keys: Vec<Option<u32>> = self.kinds.iter().zip(self.holders()).map(renumber).collect();
        for unit in 0..self.starts.len() - 1 {
            kept.tags.extend(self.of(unit).iter().filter_map(|tag| Some(Tag { key: keys[tag.key as usize]?, ..*tag })));
            kept.starts.push(kept.tags.len());
        }
        (!kept.kinds.is_empty()).then_some(kept)
    }

    /// The tags of some groups' units, with each group's keys made its own.
    pub fn select<'a>(&self, groups: impl Iterator<Item = &'a [u32]>) -> Option<Self> {
        let mut selected = Self::new(Vec::new());
        for units in groups {
            let mut keys = FxHashMap::default();
            for &unit in units {
                for tag in self.of(unit as usize) {
                    let key = *keys.entry(tag.key).or_insert_with(|| {
                        selected.kinds.push(self.kinds[tag.key as usize]);
                        selected.kinds.len() as u32 - 1
                    });
                    selected.tags.push(Tag { key, ..*tag });
                }
                selected.starts.push(selected.tags.len());
            }
        }
        selected.simplified(|_| true)
    }

    /// The summed tags of each group, and the teleportation flow between the units inside each.
    pub fn merge<'a>(&self, groups: impl Iterator<Item = &'a [u32]>) -> (Self, Vec<f64>) {
        let mut merged = Self::new(self.kinds.clone());
        let mut places = vec![usize::MAX; self.kinds.len()];
        let mut inside = Vec::new();
        for units in groups {
            let (start, mut flow) = (merged.tags.len(), 0.0);
            for tag in units.iter().flat_map(|&unit| self.of(unit as usize)) {
                let place = &mut places[tag.key as usize];
                if let Some(sum) = merged.tags.get_mut(*place).filter(|_| *place >= start) {
                    flow += sum.value * tag.land + tag.value * sum.land;
                    sum.value += tag.value;
                    sum.land += tag.land;
                } else {
                    *place = merged.tags.len();
                    merged.tags.push(*tag);
                }
            }
            merged.starts.push(merged.tags.len());
            inside.push(flow);
        }
        (merged, inside)
    }

    /// The cost of the tags when each unit is a module.
    pub fn cost(&self) -> f64 {
        self.tags.iter().map(|tag| self.kinds[tag.key as usize].factor() * plogp(tag.value)).sum()
    }
}

/// Keys with more holders than this are looked up through a hash map instead of by a scan.
const CROWDED: u32 = 48;

#[derive(Clone, Copy, Debug, Default)]
struct Holding {
    module: u32,
    units: u32,
    value: f64,
    land: f64,
    plogp: f64,
}

/// What a key adds to the price of having a unit in a module, compared with having it alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extra {
    pub cost: f64,
    /// Teleportation flow between the unit and the module.
    pub flow: f64,
}

/// For each key, the modules that hold it, with their sums.
pub struct Holdings<'a> {
    tags: &'a Tags,
    /// Each key has room for one holding per unit that has it.
    starts: Vec<u32>,
    lengths: Vec<u32>,
    holdings: Vec<Holding>,
    crowded: FxHashMap<(u32, u32), u32>,
}

impl<'a> Holdings<'a> {
    pub fn new(tags: &'a Tags, module_of: &[u32]) -> Self {
        let mut starts = vec![0];
        tags.holders().into_iter().for_each(|holders| starts.push(starts[starts.len() - 1] + holders));
        let (lengths, holdings) = (vec![0; tags.kinds.len()], vec![Holding::default(); tags.tags.len()]);
        let mut all = Self { tags, starts, lengths, holdings, crowded: FxHashMap::default() };
        module_of.iter().enumerate().for_each(|(unit, &module)| all.add(unit, module));
        all
    }

    #[inline]
    fn is_crowded(&self, key: u32) -> bool {
        self.starts[key as usize + 1] - self.starts[key as usize] > CROWDED
    }

    #[inline]
    fn of_key(&self, key: u32) -> &[Holding] {
        &self.holdings[self.starts[key as usize] as usize..][..self.lengths[key as usize] as usize]
    }

    #[inline]
    fn find(&self, key: u32, module: u32) -> Option<usize> {
        if self.is_crowded(key) {
            return self.crowded.get(&(key, module)).map(|&place| place as usize);
        }
        let place = self.of_key(key).iter().position(|holding| holding.module == module)?;
        Some(self.starts[key as usize] as usize + place)
    }

    pub fn add(&mut self, unit: usize, module: u32) {
        for tag in self.tags.of(unit) {
            let place = self.find(tag.key, module).unwrap_or_else(|| {
                let place = self.starts[tag.key as usize] + self.lengths[tag.key as usize];
                self.lengths[tag.key as usize] += 1;
                self.holdings[place as usize] = Holding { module, ..Holding::default() };
                if self.is_crowded(tag.key) {
                    self.crowded.insert((tag.key, module), place);
                }
                place as usize
            });
            let holding = &mut self.holdings[place];
            holding.units += 1;
            holding.value += tag.value;
            holding.land += tag.land;
            holding.plogp = plogp(holding.value);
        }
    }

    pub fn remove(&mut self, unit: usize, module: u32) {
        for tag in self.tags.of(unit) {
            let place = self.find(tag.key, module).expect("a module holds the keys of its units");
            let holding = &mut self.holdings[place];
            holding.units -= 1;
            holding.value -= tag.value;
            holding.land -= tag.land;
            holding.plogp = plogp(holding.value);
            if holding.units == 0 {
                self.lengths[tag.key as usize] -= 1;
                let last = self.holdings[(self.starts[tag.key as usize] + self.lengths[tag.key as usize]) as usize];
                self.holdings[place] = last;
                if self.is_crowded(tag.key) {
                    self.crowded.insert((tag.key, last.module), place as u32);
                    self.crowded.remove(&(tag.key, module));
                }
            }
        }
    }

    /// `alone` is `x log2 x` of the tag's value, and `member` whether the holding includes the tag.
    #[inline]
    fn extra(&self, tag: &Tag, alone: f64, holding: &Holding, member: bool) -> Extra {
        let (value, land) =
            if member { (holding.value - tag.value, holding.land - tag.land) } else { (holding.value, holding.land) };
        match self.tags.kinds[tag.key as usize] {
            _ if member && holding.units == 1 => Extra::default(),
            Kind::Jump => Extra { cost: 0.0, flow: value * tag.land + tag.value * land },
            kind => {
                let step = if member { holding.plogp - plogp(value) } else { plogp(value + tag.value) - holding.plogp };
                Extra { cost: kind.factor() * (step - alone), flow: 0.0 }
            }
        }
    }

    /// The extra of all of a unit's keys in one module, of which it may be a `member`.
    pub fn in_module(&self, unit: usize, module: u32, member: bool) -> Extra {
        let mut sum = Extra::default();
        for tag in self.tags.of(unit) {
            if let Some(place) = self.find(tag.key, module) {
                let extra = self.extra(tag, plogp(tag.value), &self.holdings[place], member);
                sum = Extra { cost: sum.cost + extra.cost, flow: sum.flow + extra.flow };
            }
        }
        sum
    }

    /// Names a few modules that share a physical node with the unit, chosen by `random`.
    pub fn attracting(&self, unit: usize, random: u64, mut name: impl FnMut(u32)) {
        const MOST: usize = 4;
        for tag in self.tags.of(unit).iter().filter(|tag| self.tags.kinds[tag.key as usize] == Kind::Shared) {
            let holdings = self.of_key(tag.key);
            let first = (((random >> 32) * holdings.len() as u64) >> 32) as usize;
            holdings[first..].iter().chain(&holdings[..first]).take(MOST).for_each(|holding| name(holding.module));
        }
    }

    /// Adds to `extras[i]` the unit's extra in `modules[i]`. `slot_of` gives a module's `i`, if it has one.
    pub fn in_modules(
        &self,
        unit: usize,
        own: u32,
        modules: &[u32],
        slot_of: impl Fn(u32) -> Option<usize>,
        extras: &mut [Extra],
    ) {
        for tag in self.tags.of(unit) {
            let alone = plogp(tag.value);
            let mut add = |slot: usize, holding: &Holding| {
                let extra = self.extra(tag, alone, holding, holding.module == own);
                extras[slot].cost += extra.cost;
                extras[slot].flow += extra.flow;
            };
            let holdings = self.of_key(tag.key);
            if self.is_crowded(tag.key) && holdings.len() > 4 * modules.len() {
                for (slot, &module) in modules.iter().enumerate() {
                    self.find(tag.key, module).inspect(|&place| add(slot, &self.holdings[place]));
                }
            } else {
                for holding in holdings {
                    slot_of(holding.module).inspect(|&slot| add(slot, holding));
                }
            }
        }
    }
}
