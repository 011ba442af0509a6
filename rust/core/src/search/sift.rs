//! Parts a unit's links into those within its own module and the rest, eight at a time.
//!
//! Most links of a settled unit stay inside. Added one by one to a sum in memory, each would wait for the last.

use super::rows::{Link, Row};

const WIDTH: usize = 8;
/// From its middle on, a mask for all lanes; from earlier places, for the last ones.
static NEW: [u32; 2 * WIDTH] = [0, 0, 0, 0, 0, 0, 0, 0, !0, !0, !0, !0, !0, !0, !0, !0];

/// The labels at the far ends of the links that leave, and their flows.
#[derive(Default)]
pub struct Sieve {
    labels: Vec<u32>,
    flows: Vec<f32>,
    len: usize,
}

impl Sieve {
    /// Keeps those of at least [`WIDTH`] links that lead to other labels than `own`, and returns the flow of the rest.
    /// None is kept if together they have less than a `share` of that. Every processor gives the same sums.
    #[inline(always)]
    pub fn sift(&mut self, (own, share): (u32, f64), links: Row, label_of: &[u32]) -> f64 {
        if self.labels.len() < links.len() + WIDTH {
            self.labels.resize(2 * links.len() + WIDTH, 0);
            self.flows.resize(2 * links.len() + WIDTH, 0.0);
        }
        match links {
            Row::Weighted(links) => self.sift_items((own, share), links, label_of, |link| link),
            Row::Even(targets, flow) => {
                self.sift_items((own, share), targets, label_of, move |target| Link { target, flow })
            }
        }
    }

    #[inline(always)]
    pub fn kept(&self) -> (&[u32], &[f32]) {
        (&self.labels[..self.len], &self.flows[..self.len])
    }

    #[inline(always)]
    fn sift_items<I: Copy>(
        &mut self,
        (own, share): (u32, f64),
        items: &[I],
        label_of: &[u32],
        link: impl Fn(I) -> Link,
    ) -> f64 {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2, and all that do can count bits.
            return unsafe { self.sift_in_vectors((own, share), items, label_of, link) };
        }
        self.sift_plainly((own, share), items, label_of, link)
    }

    #[inline(never)]
    fn sift_plainly<I: Copy>(
        &mut self,
        (own, share): (u32, f64),
        items: &[I],
        label_of: &[u32],
        link: impl Fn(I) -> Link,
    ) -> f64 {
        let (mut inside, mut outside, mut end) = ([0.0; WIDTH], [0.0; WIDTH], 0);
        let (kept_labels, kept_flows) = (&mut self.labels[..items.len()], &mut self.flows[..items.len()]);
        in_eights(
            items,
            label_of,
            link,
            #[inline(always)]
            |labels, flows, seen| {
                end += WIDTH - seen;
                kept_labels[end - WIDTH..end].copy_from_slice(&labels);
                kept_flows[end - WIDTH..end].copy_from_slice(&flows);
                for lane in 0..WIDTH {
                    let flow = flows[lane].to_bits() & NEW[WIDTH - seen..][..WIDTH][lane];
                    let staying = flow & u32::from(labels[lane] == own).wrapping_neg();
                    inside[lane] += f64::from(f32::from_bits(staying));
                    outside[lane] += f32::from_bits(flow ^ staying);
                }
            },
        );
        let sums = (total(inside), total(outside));
        let mut len = 0;
        for place in 0..if f64::from(sums.1) < share * sums.0 { 0 } else { items.len() } {
            let (label, flow) = (kept_labels[place], kept_flows[place]);
            (kept_labels[len], kept_flows[len]) = (label, flow);
            len += usize::from(label != own);
        }
        self.len = len;
        sums.0
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn sift_in_vectors<I: Copy>(
        &mut self,
        (own, share): (u32, f64),
        items: &[I],
        label_of: &[u32],
        link: impl Fn(I) -> Link,
    ) -> f64 {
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
        let sums: (f64, f32) = (total(cast(inside)), total(cast(outside)));
        self.len = if f64::from(sums.1) < share * sums.0 { 0 } else { len };
        sums.0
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
            let sum = sieve.sift((1, 0.0), Row::Weighted(&links), &label_of);
            let (labels, flows): (Vec<u32>, Vec<f32>) = outside.into_iter().unzip();
            prop_assert_eq!(sieve.kept(), (&labels[..], &flows[..]));
            prop_assert!((sum - inside.iter().map(|end| f64::from(end.1)).sum::<f64>()).abs() < 1e-12);
            prop_assert_eq!(sieve.sift_plainly((1, 0.0), &links, &label_of, |link| link), sum);
            prop_assert_eq!(sieve.kept(), (&labels[..], &flows[..]));
            let even = f64::from(flows.iter().sum::<f32>()) / sum;
            for (share, kept) in [(0.99 * even, labels.len()), (1.01 * even, 0)].into_iter().filter(|_| sum > 0.0) {
                sieve.sift((1, share), Row::Weighted(&links), &label_of);
                prop_assert_eq!(sieve.kept().0.len(), kept);
                sieve.sift_plainly((1, share), &links, &label_of, |link| link);
                prop_assert_eq!(sieve.kept().0.len(), kept);
            }
        }
    }
}
