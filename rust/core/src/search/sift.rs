//! What can be done to eight links at once, in the quickest way that the processor has.

use super::order::Rota;
use super::rows::Link;

pub const WIDTH: usize = 8;

pub type Eight<T> = [T; WIDTH];

/// For each set of lanes, its members.
pub static MEMBERS: [Eight<u8>; 256] = {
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

/// By lane, the flow that stays with a label and the flow that leaves it.
#[derive(Clone, Copy)]
pub struct Sums {
    inside: Eight<f64>,
    outside: Eight<f32>,
}

/// A way to work on eight lanes. All give the same bits as the plain one, which is written out here. A set of lanes has
/// a bit for each.
pub trait Sifter: Copy {
    /// The targets and the bits of the flows.
    #[inline(always)]
    fn split(self, links: &Eight<Link>) -> [Eight<u32>; 2] {
        [links.map(|link| link.target), links.map(|link| link.flow.to_bits())]
    }

    /// The first `count` values, and then the `blank`.
    #[inline(always)]
    fn first(self, count: u32, values: Eight<u32>, blank: u32) -> Eight<u32> {
        std::array::from_fn(|lane| if (lane as u32) < count { values[lane] } else { blank })
    }

    #[inline(always)]
    fn look_up(self, places: Eight<u32>, table: &[u32]) -> Eight<u32> {
        let mut values = [0; WIDTH];
        for lane in 0..WIDTH {
            values[lane] = table[places[lane] as usize];
        }
        values
    }

    #[inline(always)]
    fn zeros(self) -> Sums {
        Sums { inside: [0.0; WIDTH], outside: [0.0; WIDTH] }
    }

    /// The lanes with another label than `own`. Adds their flows and those of the rest to the `sums`.
    #[inline(always)]
    fn leaving(self, own: u32, labels: Eight<u32>, flows: Eight<f32>, sums: &mut Sums) -> u8 {
        for lane in 0..WIDTH {
            let staying = if labels[lane] == own { flows[lane] } else { 0.0 };
            sums.inside[lane] += f64::from(staying);
            sums.outside[lane] += flows[lane] - staying;
        }
        set_of(|lane| labels[lane] != own)
    }

    #[inline(always)]
    fn totals(self, Sums { inside, outside }: Sums) -> (f64, f32) {
        fn total<T: Copy + std::ops::Add<Output = T>>([a, b, c, d, e, f, g, h]: Eight<T>) -> T {
            ((a + e) + (c + g)) + ((b + f) + (d + h))
        }
        (total(inside), total(outside))
    }

    /// The lanes in which a value is at least its bound. All must be below 2^31.
    #[inline(always)]
    fn at_least(self, values: Eight<u32>, bounds: Eight<u32>) -> u8 {
        set_of(|lane| values[lane] >= bounds[lane])
    }

    /// The values in a set of lanes, and then the very first.
    #[inline(always)]
    fn packed(self, set: u8, values: Eight<u32>) -> Eight<u32> {
        MEMBERS[usize::from(set)].map(|lane| values[usize::from(lane) % WIDTH])
    }

    /// How many turns after the `first` some units come, in 31 bits.
    #[inline(always)]
    fn turns_since(self, rota: Rota, first: u32, units: Eight<u32>) -> Eight<u32> {
        units.map(|unit| rota.turn(unit).wrapping_sub(first) & u32::MAX >> 1)
    }

    /// Lists the places that are in some `sets` of eight, and returns their number. The list needs room for all eights.
    #[inline(always)]
    fn list(self, sets: impl Iterator<Item = u8>, list: &mut [u32]) -> usize {
        let (mut len, mut places) = (0, [0, 1, 2, 3, 4, 5, 6, 7]);
        for set in sets {
            put(list, len, self.packed(set, places));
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

#[inline(always)]
fn set_of(holds: impl Fn(usize) -> bool) -> u8 {
    (0..WIDTH).fold(0, |set, lane| set | u8::from(holds(lane)) << lane)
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
            let $sifter = $crate::search::sift::Plainly;
            break 'done $crate::search::sift::Plainly::run(
                #[inline(always)]
                || $work,
            );
        }
    };
}
pub(super) use sifting;

#[derive(Clone, Copy)]
pub struct Plainly;

impl Plainly {
    #[inline(never)]
    pub fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

impl Sifter for Plainly {}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Eight, Link, MEMBERS, Rota, Sifter, Sums, WIDTH};
    use crate::vectors::Vectors;

    impl Sifter for Vectors {
        #[inline(always)]
        fn split(self, links: &Eight<Link>) -> [Eight<u32>; 2] {
            let at = |place: usize| links[place..].as_ptr().cast();
            // SAFETY: `self` shows that the processor has AVX2. A link is a target and then a flow, so each load reads
            // two of the eight.
            unsafe {
                let (a, b) = (_mm256_loadu2_m128(at(4), at(0)), _mm256_loadu2_m128(at(6), at(2)));
                cast([_mm256_shuffle_ps::<0x88>(a, b), _mm256_shuffle_ps::<0xDD>(a, b)])
            }
        }

        #[inline(always)]
        fn first(self, count: u32, values: Eight<u32>, blank: u32) -> Eight<u32> {
            // SAFETY: `self` shows that the processor has AVX2.
            cast(unsafe {
                let real = _mm256_cmpgt_epi32(cast([count; WIDTH]), cast([0, 1, 2, 3, 4, 5, 6, 7]));
                _mm256_blendv_epi8(cast([blank; WIDTH]), cast(values), real)
            })
        }

        #[inline(always)]
        fn leaving(self, own: u32, labels: Eight<u32>, flows: Eight<f32>, sums: &mut Sums) -> u8 {
            // SAFETY: `self` shows that the processor has AVX2.
            unsafe {
                let stays: __m256 = cast(_mm256_cmpeq_epi32(cast(labels), cast([own; WIDTH])));
                let [low, high]: [__m128; 2] = cast(_mm256_and_ps(stays, cast(flows)));
                let [first, second]: [__m256d; 2] = cast(sums.inside);
                sums.inside =
                    cast([_mm256_add_pd(first, _mm256_cvtps_pd(low)), _mm256_add_pd(second, _mm256_cvtps_pd(high))]);
                sums.outside = cast(_mm256_add_ps(cast(sums.outside), _mm256_andnot_ps(stays, cast(flows))));
                !_mm256_movemask_ps(stays) as u8
            }
        }

        #[inline(always)]
        fn totals(self, sums: Sums) -> (f64, f32) {
            // SAFETY: `self` shows that the processor has AVX2.
            unsafe {
                let ([first, second], [low, high]): ([__m256d; 2], [__m128; 2]) =
                    (cast(sums.inside), cast(sums.outside));
                let (halves, four): ([__m128d; 2], _) = (cast(_mm256_add_pd(first, second)), _mm_add_ps(low, high));
                let inside: [f64; 2] = cast(_mm_add_pd(halves[0], halves[1]));
                let outside: [f32; 4] = cast(_mm_add_ps(four, _mm_movehl_ps(four, four)));
                (inside[0] + inside[1], outside[0] + outside[1])
            }
        }

        #[inline(always)]
        fn at_least(self, values: Eight<u32>, bounds: Eight<u32>) -> u8 {
            // SAFETY: `self` shows that the processor has AVX2.
            !unsafe { _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(cast(bounds), cast(values)))) } as u8
        }

        #[inline(always)]
        fn turns_since(
            self,
            Rota { shift, flip, factor, last, .. }: Rota,
            first: u32,
            units: Eight<u32>,
        ) -> Eight<u32> {
            let all = |value: u32| cast([value; WIDTH]);
            // SAFETY: `self` shows that the processor has AVX2.
            cast(unsafe {
                let runs = _mm256_srlv_epi32(cast(units), all(shift));
                let spread =
                    _mm256_and_si256(_mm256_mullo_epi32(_mm256_xor_si256(runs, all(flip)), all(factor)), all(last));
                let turns = _mm256_or_si256(spread, _mm256_andnot_si256(all(last), runs));
                _mm256_and_si256(_mm256_sub_epi32(turns, all(first)), all(u32::MAX >> 1))
            })
        }

        #[inline(always)]
        fn packed(self, set: u8, values: Eight<u32>) -> Eight<u32> {
            let members = i64::from_le_bytes(MEMBERS[usize::from(set)]);
            // SAFETY: `self` shows that the processor has AVX2.
            cast(unsafe { _mm256_permutevar8x32_epi32(cast(values), _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(members))) })
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn all_answers(sifter: impl Sifter, links: Eight<Link>, count: u32, set: u8) -> String {
        let [labels, flows] = sifter.split(&links);
        let mut sums = sifter.zeros();
        let sets = [1, 2].map(|own| sifter.leaving(own, labels, flows.map(f32::from_bits), &mut sums));
        let parts = (sets, sifter.totals(sums));
        let picked = (sifter.first(count, labels, 7), sifter.packed(set, flows));
        let turns = sifter.turns_since(Rota::new(9000, 2048, set.into()), 60 * count, flows.map(|bits| bits % 9000));
        format!("{:?}", (labels, flows, parts, picked, turns, sifter.at_least(labels, [count; WIDTH])))
    }

    proptest! {
        #[test]
        fn every_way_gives_the_same_bits(links in prop::array::uniform8((0..4u32, 1e-12..1f32)), count in 0..12u32, set: u8) {
            let links = links.map(|(target, flow)| Link { target, flow });
            let quickest = sifting!(|sifter| all_answers(sifter, links, count, set));
            prop_assert_eq!(quickest, all_answers(Plainly, links, count, set));
        }
    }
}
