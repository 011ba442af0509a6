//! Eight lanes in two vectors of the kind that every processor has: NEON, SSE2 or WebAssembly's.

use bytemuck::cast;
use wide::{CmpEq, CmpGt, f32x4, f64x2, i8x16, i32x4};

use super::{Eight, Link, MASKS, MEMBERS, Rota, Sifter, Sums, WIDTH};

/// For each set of four lanes, the bytes of its members.
static BYTES: [[u8; 16]; 16] = {
    let (mut bytes, mut at) = ([[0; 16]; 16], 0);
    while at < 256 {
        bytes[at / 16][at % 16] = 4 * MEMBERS[at / 16][at % 16 / 4] + at as u8 % 4;
        at += 1;
    }
    bytes
};

/// Whether the processor is known to shuffle bytes in one step.
const SHUFFLES: bool = cfg!(any(target_feature = "neon", target_feature = "ssse3", target_feature = "simd128"));

#[derive(Clone, Copy)]
pub struct Halves;

impl Halves {
    #[inline(never)]
    pub fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

#[inline(always)]
fn halves(values: Eight<u32>) -> [i32x4; 2] {
    cast(values)
}

/// The lanes in which two masks are clear.
#[inline(always)]
fn clear(low: i32x4, high: i32x4) -> u8 {
    !(low.move_mask() | high.move_mask() << 4) as u8
}

impl Sifter for Halves {
    #[inline(always)]
    fn split(self, links: &Eight<Link>) -> [Eight<u32>; 2] {
        let mut columns = [[0; WIDTH]; 2];
        for (lane, link) in links.iter().enumerate() {
            (columns[0][lane], columns[1][lane]) = (link.target, link.flow.to_bits());
        }
        columns
    }

    #[inline(always)]
    fn first(self, count: u32, values: Eight<u32>, blank: u32) -> Eight<u32> {
        let (count, blank) = (i32x4::splat(count as i32), i32x4::splat(blank as i32));
        let (lanes, values) = (halves([0, 1, 2, 3, 4, 5, 6, 7]), halves(values));
        cast([count.cmp_gt(lanes[0]).blend(values[0], blank), count.cmp_gt(lanes[1]).blend(values[1], blank)])
    }

    #[inline(always)]
    fn leaving(self, own: u32, labels: Eight<u32>, flows: Eight<f32>, sums: &mut Sums) -> u8 {
        let (own, labels, flows) = (i32x4::splat(own as i32), halves(labels), halves(cast(flows)));
        let stays = [labels[0].cmp_eq(own), labels[1].cmp_eq(own)];
        let staying = [stays[0] & flows[0], stays[1] & flows[1]];
        let (mut inside, outside): ([f64x2; 4], [f32x4; 2]) = (cast(sums.inside), cast(sums.outside));
        for (sum, [first, second]) in inside.iter_mut().zip(cast::<_, [[f32; 2]; 4]>(staying)) {
            *sum += f64x2::new([first.into(), second.into()]);
        }
        let leaving: [f32x4; 2] = cast([flows[0] ^ staying[0], flows[1] ^ staying[1]]);
        *sums = Sums { inside: cast(inside), outside: cast([outside[0] + leaving[0], outside[1] + leaving[1]]) };
        clear(stays[0], stays[1])
    }

    #[inline(always)]
    fn totals(self, sums: Sums) -> (f64, f32) {
        let (inside, outside): ([f64x2; 4], [f32x4; 2]) = (cast(sums.inside), cast(sums.outside));
        let (inside, outside) = ((inside[0] + inside[2]) + (inside[1] + inside[3]), outside[0] + outside[1]);
        let ([even, odd], [a, b, c, d]) = (inside.to_array(), outside.to_array());
        (even + odd, (a + c) + (b + d))
    }

    #[inline(always)]
    fn cleared_if(self, holds: bool, sums: Sums) -> Sums {
        let ([mask, _], [low, high]) = (halves(MASKS[usize::from(holds)]), halves(cast(sums.outside)));
        let [a, b, c, d]: [i32x4; 4] = cast(sums.inside);
        Sums { inside: cast([a & mask, b & mask, c & mask, d & mask]), outside: cast([low & mask, high & mask]) }
    }

    #[inline(always)]
    fn at_least(self, values: Eight<u32>, bounds: Eight<u32>) -> u8 {
        let (values, bounds) = (halves(values), halves(bounds));
        clear(bounds[0].cmp_gt(values[0]), bounds[1].cmp_gt(values[1]))
    }

    #[inline(always)]
    fn are_at_most(self, values: Eight<u32>, bound: u32) -> bool {
        // Flipping the top bit lets a signed comparison do.
        let (top, [low, high]) = (i32x4::splat(i32::MIN), halves(values));
        let bound = i32x4::splat(bound as i32) ^ top;
        ((low ^ top).cmp_gt(bound) | (high ^ top).cmp_gt(bound)).move_mask() == 0
    }

    #[inline(always)]
    fn turns_since(self, rota: Rota, first: u32, mut units: Eight<u32>) -> Eight<u32> {
        units.iter_mut().for_each(|unit| *unit = rota.turn(*unit).wrapping_sub(first) & u32::MAX >> 1);
        units
    }

    #[inline(always)]
    fn append(self, set: u8, values: Eight<u32>, column: &mut [u32], at: usize) {
        let (room, mut len) = (&mut column[at..][..WIDTH], 0);
        for (four, set) in values.as_chunks::<4>().0.iter().zip([set & 15, set >> 4]) {
            room[len..len + 4].copy_from_slice(&match SHUFFLES {
                true => shuffled(*four, set),
                false => picked(*four, set),
            });
            len += set.count_ones() as usize;
        }
    }
}

/// The members of a set of four, and then the first.
#[inline(always)]
fn picked(four: [u32; 4], set: u8) -> [u32; 4] {
    let member = |lane: usize| four[usize::from(MEMBERS[usize::from(set)][lane]) % 4];
    [member(0), member(1), member(2), member(3)]
}

#[inline(always)]
fn shuffled(four: [u32; 4], set: u8) -> [u32; 4] {
    cast(cast::<_, i8x16>(four).swizzle_relaxed(cast(BYTES[usize::from(set)])))
}

#[test]
fn shuffling_picks_the_members() {
    let four = [0x0102_0304, 0x1112_1314, 0x2122_2324, 0x3132_3334];
    (0..16).for_each(|set| assert_eq!(shuffled(four, set), picked(four, set)));
}
