//! Finds the cheapest of one unit's many candidate modules, in 32 bits.

use super::briefs::brief;
use super::offers::{Columns, ordered};
use crate::objective::Part;

/// A module without the unit, the flow between the two, and a further price of joining it.
pub type Offer = (Part, f64, f64);

/// How the parent's codebook feels the flow that a unit shares with its module.
#[derive(Clone, Copy, Debug)]
pub enum Above {
    /// It saves this many bits for each unit of flow.
    Slope(f64),
    /// Its rate falls from this.
    Total(f64),
}

/// Space for the offers and their further prices.
#[derive(Default)]
pub struct Lanes(Columns, Vec<f32>);

impl Lanes {
    /// The cheapest module for a `unit` and the price of moving there from its `own`, good to about 0.01 bits for each
    /// unit of its flow. Place 0 is an empty module, which costs `opening`; the `others` follow.
    #[inline(always)]
    pub fn cheapest(
        &mut self,
        (unit, symmetric, above): (Part, bool, Above),
        own: Offer,
        opening: f64,
        others: impl ExactSizeIterator<Item = Offer>,
    ) -> (usize, f64) {
        let (count, unit) = (others.len() + 2, brief::<3>(unit));
        let (mut room, terms) = (self.0.room(count), 3 - usize::from(symmetric));
        (0..terms).for_each(|term| room.units[term].fill(unit[term]));
        self.1.clear();
        let mut put = std::convert::identity(
            #[inline(always)]
            |place: usize, (module, flow, extra): Offer| {
                let module = brief::<3>(module);
                (0..terms).for_each(|term| room.modules[term][place] = module[term]);
                room.flows[place] = flow as f32;
                self.1.push(extra as f32);
            },
        );
        put(0, own);
        put(1, (Part::default(), 0.0, opening));
        (2..count).zip(others).for_each(|(place, offer)| put(place, offer));
        match above {
            Above::Slope(slope) => room.price(symmetric, Some(slope as f32)),
            Above::Total(total) => {
                room.totals.fill(total as f32);
                room.price(symmetric, None);
            }
        }
        // Integers are compared without a branch.
        let key = |(place, (price, extra)): (i64, (&f32, &f32))| {
            i64::from(ordered((price + extra).to_bits() as i32)) << 32 | place
        };
        let best = (0..).zip(room.prices[1..].iter().zip(&self.1[1..])).map(key).fold(i64::MAX, i64::min);
        let price = f32::from_bits(ordered((best >> 32) as i32) as u32) - (room.prices[0] + self.1[0]);
        (best as u32 as usize, price.into())
    }
}
