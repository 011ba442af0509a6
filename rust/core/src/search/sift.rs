//! Parts a unit's links into those within its own module and the rest, eight at a time.
//!
//! Most links of a settled unit stay inside. Added one by one to a sum in memory, each would wait for the last.

use super::rows::{Link, Row};

pub const WIDTH: usize = 8;

/// The labels at the far ends of the links that leave, and their flows.
#[derive(Default)]
pub struct Sieve {
    labels: Vec<u32>,
    flows: Vec<f32>,
    len: usize,
}

impl Sieve {
    /// Keeps those of at least [`WIDTH`] links that lead to other labels than `own`. Returns the flow of the rest, and
    /// roughly that of those kept. Every processor gives the same sums.
    #[inline(always)]
    pub fn sift(&mut self, own: u32, links: Row, label_of: &[u32]) -> (f64, f32) {
        if self.labels.len() < links.len() + WIDTH {
            self.labels.resize(2 * links.len() + WIDTH, 0);
            self.flows.resize(2 * links.len() + WIDTH, 0.0);
        }
        match links {
            Row::Weighted(links) => self.sift_items(own, links, label_of, |link| link),
            Row::Even(targets, flow) => self.sift_items(own, targets, label_of, move |target| Link { target, flow }),
        }
    }

    #[inline(always)]
    pub fn kept(&self) -> (&[u32], &[f32]) {
        (&self.labels[..self.len], &self.flows[..self.len])
    }

    #[inline(always)]
    fn sift_items<I: Copy>(&mut self, own: u32, items: &[I], label_of: &[u32], link: impl Fn(I) -> Link) -> (f64, f32) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2, and all that do can count bits.
            return unsafe { self.sift_in_vectors(own, items, label_of, link) };
        }
        self.sift_plainly(own, items, label_of, link)
    }

    #[inline(never)]
    fn sift_plainly<I: Copy>(
        &mut self,
        own: u32,
        items: &[I],
        label_of: &[u32],
        link: impl Fn(I) -> Link,
    ) -> (f64, f32) {
        let (mut inside, mut outside, mut len) = ([0.0; WIDTH], [0.0; WIDTH], 0);
        in_eights(
            items,
            label_of,
            link,
            #[inline(always)]
            |labels, flows, seen| {
                let (kept_labels, kept_flows) = (&mut self.labels[len..][..WIDTH], &mut self.flows[len..][..WIDTH]);
                let mut count = 0;
                for lane in 0..WIDTH {
                    let (stays, leaves) =
                        ((lane >= seen) & (labels[lane] == own), (lane >= seen) & (labels[lane] != own));
                    inside[lane] += f64::from(crate::math::flow_if(stays, flows[lane]));
                    outside[lane] += crate::math::flow_if(leaves, flows[lane]);
                    (kept_labels[count % WIDTH], kept_flows[count % WIDTH]) = (labels[lane], flows[lane]);
                    count += usize::from(leaves);
                }
                len += count;
            },
        );
        self.len = len;
        (total(inside), total(outside))
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn sift_in_vectors<I: Copy>(
        &mut self,
        own: u32,
        items: &[I],
        label_of: &[u32],
        link: impl Fn(I) -> Link,
    ) -> (f64, f32) {
        use std::arch::x86_64::*;

        use bytemuck::cast;

        /// For each set of lanes, its members.
        static MEMBERS: [[u8; WIDTH]; 256] = {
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
        let (mut inside, mut outside, mut len) = ([_mm256_setzero_pd(); 2], _mm256_setzero_ps(), 0);
        let (kept_labels, kept_flows) = (&mut self.labels[..], &mut self.flows[..]);
        in_eights(items, label_of, link, |labels, flows, seen| {
            let (labels, flows): (__m256i, __m256) = (cast(labels), cast(flows));
            let new = _mm256_cmpgt_epi32(cast([1, 2, 3, 4, 5, 6, 7, 8]), _mm256_set1_epi32(seen as i32));
            let same = _mm256_cmpeq_epi32(labels, _mm256_set1_epi32(own as i32));
            let (stays, leaves) = (cast(_mm256_and_si256(same, new)), cast(_mm256_andnot_si256(same, new)));
            let halves: [__m128; 2] = cast(_mm256_and_ps(flows, stays));
            inside[0] = _mm256_add_pd(inside[0], _mm256_cvtps_pd(halves[0]));
            inside[1] = _mm256_add_pd(inside[1], _mm256_cvtps_pd(halves[1]));
            outside = _mm256_add_ps(outside, _mm256_and_ps(flows, leaves));
            let set = _mm256_movemask_ps(leaves) as u8;
            let order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(MEMBERS[usize::from(set)])));
            kept_labels[len..][..WIDTH]
                .copy_from_slice(&cast::<_, [u32; WIDTH]>(_mm256_permutevar8x32_epi32(labels, order)));
            kept_flows[len..][..WIDTH]
                .copy_from_slice(&cast::<_, [f32; WIDTH]>(_mm256_permutevar8x32_ps(flows, order)));
            len += set.count_ones() as usize;
        });
        self.len = len;
        (total(cast(inside)), total(cast(outside)))
    }
}

/// Visits the labels and flows of eight links at a time. The last eight begin with some that have been `seen`.
#[inline(always)]
fn in_eights<I: Copy>(
    items: &[I],
    label_of: &[u32],
    link: impl Fn(I) -> Link,
    mut visit: impl FnMut([u32; WIDTH], [f32; WIDTH], usize),
) {
    for next in (0..items.len()).step_by(WIDTH) {
        let first = next.min(items.len() - WIDTH);
        let (eight, mut labels, mut flows) = (&items[first..][..WIDTH], [0; WIDTH], [0.0; WIDTH]);
        for lane in 0..WIDTH {
            let Link { target, flow } = link(eight[lane]);
            (labels[lane], flows[lane]) = (label_of[target as usize], flow);
        }
        visit(labels, flows, next - first);
    }
}

#[inline(always)]
fn total<T: Copy + std::ops::Add<Output = T>>([a, b, c, d, e, f, g, h]: [T; WIDTH]) -> T {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_way_keeps_the_links_that_leave(
            row in prop::collection::vec((0..20u32, 1e-12..1f32), WIDTH..60),
            label_of in prop::collection::vec(0..3u32, 20),
        ) {
            let links: Vec<Link> = row.iter().map(|&(target, flow)| Link { target, flow }).collect();
            let (inside, outside): (Vec<_>, Vec<_>) =
                row.iter().map(|&(target, flow)| (label_of[target as usize], flow)).partition(|end| end.0 == 1);
            let mut sieve = Sieve::default();
            let sums = sieve.sift(1, Row::Weighted(&links), &label_of);
            let (labels, flows): (Vec<u32>, Vec<f32>) = outside.into_iter().unzip();
            prop_assert_eq!(sieve.kept(), (&labels[..], &flows[..]));
            prop_assert!((sums.0 - inside.iter().map(|end| f64::from(end.1)).sum::<f64>()).abs() < 1e-12);
            prop_assert!((sums.1 - flows.iter().sum::<f32>()).abs() < 1e-4);
            prop_assert_eq!(sieve.sift_plainly(1, &links, &label_of, |link| link), sums);
            prop_assert_eq!(sieve.kept(), (&labels[..], &flows[..]));
        }
    }
}
