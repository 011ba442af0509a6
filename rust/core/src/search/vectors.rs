//! Sifting with AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::order::Rota;
use super::rows::{Link, Onward, Row};
use super::sift::{MEMBERS, Mesh, Sieve, Sifter, Turns, WIDTH};
use crate::memory::prefetch;

/// Most walks go on with the next rows, of which this many bytes are asked for in advance.
const AHEAD: usize = 512;

/// Proof that the processor has AVX2 and the second set of bit instructions, and so all earlier ones.
#[derive(Clone, Copy)]
pub struct Vectors(());

impl Vectors {
    #[inline(always)]
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")).then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` shows that the processor has these features.
        unsafe { run(work) }
    }

    /// Appends those of a row's links that `choose` picks, and returns their number. It gets eight links, with a mask
    /// of those that belong to the row, and gives the label for each and a mask within that one.
    #[inline(always)]
    fn append(self, sieve: &mut Sieve, mark: u32, Onward(links, count): Onward, choose: &mut impl Choose) -> usize {
        match links {
            Row::Weighted(links) => self.append_items(sieve, mark, (links, count), 0.0, choose),
            Row::Even(targets, flow) => self.append_items(sieve, mark, (targets, count), flow, choose),
        }
    }

    #[inline(always)]
    fn append_items<I: End>(
        self,
        sieve: &mut Sieve,
        mark: u32,
        (items, count): (&[I], usize),
        even: f32,
        choose: &mut impl Choose,
    ) -> usize {
        let (labels, flows, marks) = sieve.room(count);
        let (chunks, mut len, mut spare) = (count.div_ceil(WIDTH), 0, None);
        let eights = items.as_chunks().0.get(..chunks).unwrap_or_else(|| spare.insert(padded(&items[..count])));
        // SAFETY: `self` shows that the processor has AVX2. `len` is at most the number of links before this eight, so
        // below `count`, and the columns have room for eight more than that.
        unsafe {
            let mut left = _mm256_set1_epi32(count as i32);
            for eight in eights {
                prefetch(&eight[..], AHEAD / size_of::<I>());
                let (targets, flow) = I::split(self, eight, even);
                let real = _mm256_cmpgt_epi32(left, cast([0, 1, 2, 3, 4, 5, 6, 7]));
                let (label, chosen) = choose.choose(self, targets, flow, real);
                let set = _mm256_movemask_ps(cast(chosen)) as u8;
                let order = self.members(set);
                _mm256_storeu_si256(labels.as_mut_ptr().add(len).cast(), _mm256_permutevar8x32_epi32(label, order));
                _mm256_storeu_ps(flows.as_mut_ptr().add(len), _mm256_permutevar8x32_ps(flow, order));
                _mm256_storeu_si256(marks.as_mut_ptr().add(len).cast(), _mm256_set1_epi32(mark as i32));
                (len, left) = (len + set.count_ones() as usize, _mm256_sub_epi32(left, _mm256_set1_epi32(8)));
            }
        }
        len
    }

    #[inline(always)]
    fn members(self, set: u8) -> __m256i {
        // SAFETY: `self` shows that the processor has AVX2.
        unsafe { _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(MEMBERS[usize::from(set)]))) }
    }
}

/// What a row holds.
trait End: Copy {
    /// The targets and the flows of eight, where those that hold no flow have the `even` one.
    fn split(vectors: Vectors, eight: &[Self; WIDTH], even: f32) -> (__m256i, __m256);
}

impl End for u32 {
    #[inline(always)]
    fn split(_: Vectors, targets: &[Self; WIDTH], even: f32) -> (__m256i, __m256) {
        (cast(*targets), cast([even; WIDTH]))
    }
}

impl End for Link {
    #[inline(always)]
    fn split(_: Vectors, links: &[Self; WIDTH], _: f32) -> (__m256i, __m256) {
        let at = |place: usize| links[place..].as_ptr().cast();
        // SAFETY: the `Vectors` show that the processor has AVX2. A link is a target and then a flow, so each load
        // reads two of the eight.
        unsafe {
            let (a, b) = (_mm256_loadu2_m128(at(4), at(0)), _mm256_loadu2_m128(at(6), at(2)));
            (cast(_mm256_shuffle_ps::<0x88>(a, b)), _mm256_shuffle_ps::<0xDD>(a, b))
        }
    }
}

/// See [`Vectors::append`].
trait Choose {
    fn choose(&mut self, vectors: Vectors, targets: __m256i, flows: __m256, real: __m256i) -> (__m256i, __m256i);
}

/// Chooses the links that leave a label, and sums the flows of those that stay and of those that leave.
struct Leaving<'a> {
    own: u32,
    label_of: &'a [u32],
    inside: [__m256d; 2],
    outside: __m256,
}

impl Choose for Leaving<'_> {
    #[inline(always)]
    fn choose(&mut self, _: Vectors, targets: __m256i, flows: __m256, real: __m256i) -> (__m256i, __m256i) {
        // SAFETY: the `Vectors` show that the processor has AVX2. The assertion finds each target to be a place in
        // `label_of`, of which there are fewer than 2^31.
        unsafe {
            let last = _mm256_set1_epi32(self.label_of.len() as i32 - 1);
            assert!(_mm256_movemask_ps(cast(_mm256_or_si256(targets, _mm256_sub_epi32(last, targets)))) == 0);
            let mut labels: [u32; WIDTH] = cast(targets);
            for label in &mut labels {
                *label = *self.label_of.get_unchecked(*label as usize);
            }
            let same = _mm256_cmpeq_epi32(cast(labels), _mm256_set1_epi32(self.own as i32));
            let (stays, leaves) = (_mm256_and_si256(same, real), _mm256_andnot_si256(same, real));
            let halves: [__m128; 2] = cast(_mm256_and_ps(flows, cast(stays)));
            self.inside[0] = _mm256_add_pd(self.inside[0], _mm256_cvtps_pd(halves[0]));
            self.inside[1] = _mm256_add_pd(self.inside[1], _mm256_cvtps_pd(halves[1]));
            self.outside = _mm256_add_ps(self.outside, _mm256_and_ps(flows, cast(leaves)));
            (cast(labels), leaves)
        }
    }
}

impl Choose for Turns {
    #[inline(always)]
    fn choose(&mut self, _: Vectors, targets: __m256i, _: __m256, real: __m256i) -> (__m256i, __m256i) {
        let (Rota { shift, flip, factor, last }, all) = (self.rota, |value: u32| cast([value; WIDTH]));
        // SAFETY: the `Vectors` show that the processor has AVX2.
        unsafe {
            let runs = _mm256_xor_si256(_mm256_srlv_epi32(targets, all(shift)), all(flip));
            let later = _mm256_sub_epi32(_mm256_mullo_epi32(runs, all(factor)), all(self.first));
            (targets, _mm256_and_si256(real, _mm256_cmpgt_epi32(all(self.count), _mm256_and_si256(later, all(last)))))
        }
    }
}

impl Sifter for Vectors {
    #[inline(always)]
    fn sift(self, sieve: &mut Sieve, Mesh { own, share, mark }: Mesh, links: Onward, label_of: &[u32]) -> f64 {
        let mut leaving = Leaving { own, label_of, inside: cast([0.0f64; WIDTH]), outside: cast([0.0f32; WIDTH]) };
        let len = self.append(sieve, mark, links, &mut leaving);
        // SAFETY: `self` shows that the processor has AVX2.
        let (inside, outside): ([f64; 2], [f32; 4]) = unsafe {
            // In the order of `sift::total`.
            let [low, high]: [__m128d; 2] = cast(_mm256_add_pd(leaving.inside[0], leaving.inside[1]));
            let halves: [__m128; 2] = cast(leaving.outside);
            let four = _mm_add_ps(halves[0], halves[1]);
            (cast(_mm_add_pd(low, high)), cast(_mm_add_ps(four, _mm_movehl_ps(four, four))))
        };
        sieve.keep(len, share, inside[0] + inside[1], outside[0] + outside[1])
    }

    #[inline(always)]
    fn among(self, sieve: &mut Sieve, mut turns: Turns, mark: u32, links: Onward) {
        let len = self.append(sieve, mark, links, &mut turns);
        sieve.keep_all(len);
    }

    #[inline(always)]
    fn heavy(self, sieve: &mut Sieve, least: f32, mark: u32, (labels, sums): (&[u32], &[f64]), count: usize) {
        let (chunks, (kept, flows, marks), mut len) = (count.div_ceil(WIDTH), sieve.room(count), 0);
        // SAFETY: as in `append_items`.
        unsafe {
            let mut left = _mm256_set1_epi32(count as i32);
            for (&labels, &sums) in
                labels.as_chunks::<WIDTH>().0[..chunks].iter().zip(&sums.as_chunks::<WIDTH>().0[..chunks])
            {
                let [low, high]: [__m256d; 2] = cast(sums);
                let flow = _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
                let real = _mm256_cmpgt_epi32(left, cast([0, 1, 2, 3, 4, 5, 6, 7]));
                let set = _mm256_movemask_ps(_mm256_and_ps(
                    cast(real),
                    _mm256_cmp_ps::<_CMP_GE_OQ>(flow, _mm256_set1_ps(least)),
                )) as u8;
                let order = self.members(set);
                _mm256_storeu_si256(
                    kept.as_mut_ptr().add(len).cast(),
                    _mm256_permutevar8x32_epi32(cast(labels), order),
                );
                _mm256_storeu_ps(flows.as_mut_ptr().add(len), _mm256_permutevar8x32_ps(flow, order));
                _mm256_storeu_si256(marks.as_mut_ptr().add(len).cast(), _mm256_set1_epi32(mark as i32));
                (len, left) = (len + set.count_ones() as usize, _mm256_sub_epi32(left, _mm256_set1_epi32(8)));
            }
        }
        sieve.keep_all(len);
    }

    #[inline(always)]
    fn at_least(self, values: &[u32], bounds: &[u32], list: &mut [u32]) -> usize {
        let (values, bounds) = (values.as_chunks::<WIDTH>(), bounds[..values.len()].as_chunks::<WIDTH>());
        let (mut len, mut first) = (0, 0);
        for (&values, &bounds) in values.0.iter().zip(bounds.0) {
            // SAFETY: `self` shows that the processor has AVX2.
            let (set, places) = unsafe {
                let set = !_mm256_movemask_ps(cast(_mm256_cmpgt_epi32(cast(bounds), cast(values)))) as u8;
                (set, _mm256_add_epi32(self.members(set), _mm256_set1_epi32(first as i32)))
            };
            list[len..][..WIDTH].copy_from_slice(&cast::<_, [u32; WIDTH]>(places));
            (len, first) = (len + set.count_ones() as usize, first + WIDTH as u32);
        }
        for (place, (value, bound)) in (first..).zip(values.1.iter().zip(bounds.1)) {
            list[len] = place;
            len += usize::from(value >= bound);
        }
        len
    }
}

/// A row at the end of a segment, with its first item again in the lanes that are left.
#[cold]
fn padded<I: Copy>(row: &[I]) -> Vec<[I; WIDTH]> {
    row.chunks(WIDTH).map(|some| std::array::from_fn(|lane| *some.get(lane).unwrap_or(&row[0]))).collect()
}
