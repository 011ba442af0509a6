//! Eight lanes in one vector.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Eight, Link, MASKS, MEMBERS, Rota, Sifter, Sums, WIDTH, put};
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
            let ([first, second], [low, high]): ([__m256d; 2], [__m128; 2]) = (cast(sums.inside), cast(sums.outside));
            let (halves, four): ([__m128d; 2], _) = (cast(_mm256_add_pd(first, second)), _mm_add_ps(low, high));
            let inside: [f64; 2] = cast(_mm_add_pd(halves[0], halves[1]));
            let outside: [f32; 4] = cast(_mm_add_ps(four, _mm_movehl_ps(four, four)));
            (inside[0] + inside[1], outside[0] + outside[1])
        }
    }

    #[inline(always)]
    fn cleared_if(self, holds: bool, sums: Sums) -> Sums {
        let (mask, [first, second]): (__m256, [__m256; 2]) = (cast(MASKS[usize::from(holds)]), cast(sums.inside));
        // SAFETY: `self` shows that the processor has AVX2.
        unsafe {
            let inside = cast([_mm256_and_ps(first, mask), _mm256_and_ps(second, mask)]);
            Sums { inside, outside: cast(_mm256_and_ps(cast(sums.outside), mask)) }
        }
    }

    #[inline(always)]
    fn at_least(self, values: Eight<u32>, bounds: Eight<u32>) -> u8 {
        // SAFETY: `self` shows that the processor has AVX2.
        !unsafe { _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(cast(bounds), cast(values)))) } as u8
    }

    #[inline(always)]
    fn are_at_most(self, values: Eight<u32>, bound: u32) -> bool {
        let bound = cast([bound; WIDTH]);
        // SAFETY: `self` shows that the processor has AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi32(_mm256_max_epu32(cast(values), bound), bound)) == -1 }
    }

    #[inline(always)]
    fn turns_since(self, Rota { shift, flip, factor, last, .. }: Rota, first: u32, units: Eight<u32>) -> Eight<u32> {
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
    fn append(self, set: u8, values: Eight<u32>, column: &mut [u32], at: usize) {
        let members = i64::from_le_bytes(MEMBERS[usize::from(set)]);
        // SAFETY: `self` shows that the processor has AVX2.
        let packed =
            unsafe { _mm256_permutevar8x32_epi32(cast(values), _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(members))) };
        put(column, at, cast(packed));
    }
}
