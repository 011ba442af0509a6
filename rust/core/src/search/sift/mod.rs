//! What can be done to eight links at once, in the quickest way that the processor has.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod halves;

pub use halves::Halves;

use super::order::Rota;
use super::rows::Link;

pub const WIDTH: usize = 8;

pub type Eight<T> = [T; WIDTH];

/// For each set of lanes, its members.
static MEMBERS: [Eight<u8>; 256] = {
    let (mut members, mut set) = ([[0; WIDTH]; 256], 0);
    while set < 256 {
        let (mut rest, mut count): (usize, _) = (set, 0);
        while rest != 0 {
            members[set][count] = rest.trailing_zeros() as u8;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        set += 1;
    }
    members
};

/// All lanes, and none.
static MASKS: [Eight<u32>; 2] = [[!0; WIDTH], [0; WIDTH]];

/// By lane, the flow that stays with a label and the flow that leaves it.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Sums {
    inside: Eight<f64>,
    outside: Eight<f32>,
}

/// A way to work on eight lanes. All give the same bits. A set of lanes has a bit for each.
pub trait Sifter: Copy {
    /// The targets and the bits of the flows.
    fn split(self, links: &Eight<Link>) -> [Eight<u32>; 2];

    /// The first `count` values, and then the `blank`.
    fn first(self, count: u32, values: Eight<u32>, blank: u32) -> Eight<u32>;

    /// The lanes with another label than `own`. Adds their flows and those of the rest to the `sums`.
    fn leaving(self, own: u32, labels: Eight<u32>, flows: Eight<f32>, sums: &mut Sums) -> u8;

    /// The flow that stays and that which leaves. Lanes are added to those four, two and one before them.
    fn totals(self, sums: Sums) -> (f64, f32);

    /// Zeros if the condition holds, without a branch.
    fn cleared_if(self, holds: bool, sums: Sums) -> Sums;

    /// The lanes in which a value is at least its bound. All must be below 2^31.
    fn at_least(self, values: Eight<u32>, bounds: Eight<u32>) -> u8;

    /// Whether no value is above the `bound`.
    fn are_at_most(self, values: Eight<u32>, bound: u32) -> bool;

    /// How many turns after the `first` some units come, in 31 bits.
    fn turns_since(self, rota: Rota, first: u32, units: Eight<u32>) -> Eight<u32>;

    /// Writes the values in a set of lanes to a column, from a place on. It may overwrite all eight places.
    fn append(self, set: u8, values: Eight<u32>, column: &mut [u32], at: usize);

    /// Lists the places that are in some `sets` of eight, and returns their number. The list needs room for all eights.
    #[inline(always)]
    fn list(self, sets: impl Iterator<Item = u8>, list: &mut [u32]) -> usize {
        let (mut len, mut places) = (0, [0, 1, 2, 3, 4, 5, 6, 7]);
        for set in sets {
            self.append(set, places, list, len);
            len += set.count_ones() as usize;
            places.iter_mut().for_each(|place| *place += WIDTH as u32);
        }
        len
    }
}

#[inline(always)]
pub fn put(column: &mut [u32], at: usize, values: Eight<u32>) {
    column[at..][..WIDTH].copy_from_slice(&values);
}

/// Evaluates an expression with the quickest [`Sifter`] that the processor has. What is inlined into it is compiled for
/// that one's instructions.
macro_rules! sifting {
    (|$sifter:ident| $work:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($sifter) = $crate::vectors::Vectors::detect() {
                break 'done $sifter.run(
                    #[inline(always)]
                    || $work,
                );
            }
            let $sifter = $crate::search::sift::Halves;
            break 'done $crate::search::sift::Halves::run(
                #[inline(always)]
                || $work,
            );
        }
    };
}
pub(super) use sifting;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Holds a way to what each lane gives by itself.
    fn check(sifter: impl Sifter, links: Eight<Link>, count: u32, set: u8) {
        fn total<T: Copy + std::ops::Add<Output = T>>([a, b, c, d, e, f, g, h]: Eight<T>) -> T {
            ((a + e) + (c + g)) + ((b + f) + (d + h))
        }
        let (labels, flows) = (links.map(|link| link.target), links.map(|link| link.flow));
        let set_of =
            |holds: &dyn Fn(u32) -> bool| (0..WIDTH).map(|lane| u8::from(holds(labels[lane])) << lane).sum::<u8>();
        let bits = flows.map(f32::to_bits);
        assert_eq!(sifter.split(&links), [labels, bits]);
        assert_eq!(
            sifter.first(count, bits, 7),
            std::array::from_fn(|lane| if lane < count as usize { bits[lane] } else { 7 })
        );
        assert_eq!(sifter.at_least(labels, [count; WIDTH]), set_of(&|label| label >= count));

        for values in [labels, labels.map(|label| label << 31)] {
            assert_eq!(sifter.are_at_most(values, count), values.iter().all(|&value| value <= count));
        }

        let mut sums = Sums::default();
        (0..2).for_each(|_| assert_eq!(sifter.leaving(1, labels, flows, &mut sums), set_of(&|label| label != 1)));
        let twice = |stays: bool| links.map(|link| if (link.target == 1) == stays { 2.0 * link.flow } else { 0.0 });
        assert_eq!(sifter.totals(sums), (total(twice(true).map(f64::from)), total(twice(false))));
        assert_eq!(sifter.totals(sifter.cleared_if(false, sums)), sifter.totals(sums));
        assert_eq!(sifter.totals(sifter.cleared_if(true, sums)), (0.0, 0.0));

        let (rota, units) = (Rota::new(9000, 2048, u64::from(set) << 32), bits.map(|bits| bits % 9000));
        let since = units.map(|unit| rota.turn(unit).wrapping_sub(60 * count) % (1 << 31));
        assert_eq!(sifter.turns_since(rota, 60 * count, units), since);

        let (members, mut column) =
            (Vec::from_iter((0..WIDTH).filter(|lane| set >> lane & 1 == 1).map(|lane| bits[lane])), [7; 10]);
        sifter.append(set, bits, &mut column, 2);
        assert_eq!(column[..2 + members.len()], [vec![7; 2], members].concat());
    }

    proptest! {
        #[test]
        fn every_way_gives_the_same_bits(links in prop::array::uniform8((0..4u32, 1e-12..1f32)), count in 0..12u32, set: u8) {
            let links = links.map(|(target, flow)| Link { target, flow });
            check(Halves, links, count, set);
            sifting!(|sifter| check(sifter, links, count, set));
        }
    }
}
