//! The links of each unit, stored with or without their flows.

use std::ops::Range;

use crate::crew;
use crate::math::flow_if;
use crate::memory::prefetch;
use crate::network::{Adjacency, Item};

/// A link as seen from one end, with the flow of both directions. The flow is never zero.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Link {
    pub target: u32,
    pub flow: f32,
}

pub enum Rows {
    Weighted(Adjacency<Link>),
    /// All links have this flow, as among the leaves of an unweighted, undirected network. This halves the memory.
    Even(Adjacency<u32>, f32),
}

#[derive(Clone, Copy)]
pub enum Row<'a> {
    Weighted(&'a [Link]),
    Even(&'a [u32], f32),
}

impl Rows {
    #[inline(always)]
    pub fn of(&self, unit: usize) -> Row<'_> {
        match self {
            Self::Weighted(links) => Row::Weighted(links.row(unit)),
            Self::Even(targets, flow) => Row::Even(targets.row(unit), *flow),
        }
    }

    pub fn num_links(&self) -> usize {
        match self {
            Self::Weighted(links) => links.num_items(),
            Self::Even(targets, _) => targets.num_items(),
        }
    }

    pub fn multiply(&mut self, factor: f64) {
        let multiply = |flow: &mut f32| *flow = (f64::from(*flow) * factor) as f32;
        match self {
            Self::Weighted(links) => {
                crew::each(links.segments.iter_mut(), |segment| {
                    segment.items.iter_mut().for_each(|link| multiply(&mut link.flow))
                });
            }
            Self::Even(_, flow) => multiply(flow),
        }
    }

    /// Prefetches where the row of `far` starts, and the first links of `near`.
    #[inline(always)]
    pub fn prefetch(&self, far: usize, near: usize) {
        #[inline(always)]
        fn fetch<T: Item>(rows: &Adjacency<T>, far: usize, near: usize) {
            rows.prefetch_start(far);
            (0..24).step_by(64 / size_of::<T>()).for_each(|place| prefetch(rows.row(near), place));
        }
        match self {
            Self::Weighted(links) => fetch(links, far, near),
            Self::Even(targets, _) => fetch(targets, far, near),
        }
    }
}

impl Row<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Self::Weighted(links) => links.len(),
            Self::Even(targets, _) => targets.len(),
        }
    }

    /// At most `count` first links.
    #[inline(always)]
    pub fn first(self, count: usize) -> Self {
        match self {
            Self::Weighted(links) => Self::Weighted(&links[..count.min(links.len())]),
            Self::Even(targets, flow) => Self::Even(&targets[..count.min(targets.len())], flow),
        }
    }

    /// The first `N` links, if there are any. Where they are fewer, the last is repeated without flow.
    #[inline(always)]
    pub fn padded<const N: usize>(self) -> Option<[Link; N]> {
        let (last, mut links) = (self.len().checked_sub(1)?, [Link::default(); N]);
        for (place, link) in links.iter_mut().enumerate() {
            let Link { target, flow } = match self {
                Self::Weighted(links) => links[place.min(last)],
                Self::Even(targets, flow) => Link { target: targets[place.min(last)], flow },
            };
            *link = Link { target, flow: flow_if(place <= last, flow) };
        }
        Some(links)
    }

    /// One loop for each kind of row, where an iterator would ask for the kind at every link.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(Link)) {
        match self {
            Self::Weighted(links) => {
                for &link in links {
                    visit(link);
                }
            }
            Self::Even(targets, flow) => {
                for &target in targets {
                    visit(Link { target, flow });
                }
            }
        }
    }

    /// As [`Self::for_each`], with what `look_up` gives for each target. Four are looked up before any is visited: in
    /// many virtual machines, no load may pass a store whose address is still unknown.
    #[inline(always)]
    pub fn with_each<T: Copy>(self, look_up: impl Fn(usize) -> T, visit: impl FnMut(Link, T)) {
        #[inline(always)]
        fn all<I: Copy, T: Copy>(
            items: &[I],
            link: impl Fn(I) -> Link,
            look_up: impl Fn(usize) -> T,
            mut visit: impl FnMut(Link, T),
        ) {
            let found = |item| (link(item), look_up(link(item).target as usize));
            let (fours, rest) = items.as_chunks::<4>();
            for &[a, b, c, d] in fours {
                let (a, b, c, d) = (found(a), found(b), found(c), found(d));
                visit(a.0, a.1);
                visit(b.0, b.1);
                visit(c.0, c.1);
                visit(d.0, d.1);
            }
            for &item in rest {
                let (link, value) = found(item);
                visit(link, value);
            }
        }
        match self {
            Self::Weighted(links) => all(links, |link| link, look_up, visit),
            Self::Even(targets, flow) => all(targets, |target| Link { target, flow }, look_up, visit),
        }
    }

    /// Copies the links to those units whose entry in `places` is `within` a range, with that entry less `first` as
    /// their target. Returns their number.
    #[inline(never)]
    pub fn copy_within(self, places: &[u32], within: Range<usize>, first: usize, room: &mut [Link]) -> usize {
        let (mut len, start, width) = (0, within.start as u32, within.len() as u32);
        self.with_each(
            |target| places[target],
            |link, place| {
                room[len] = Link { target: place.wrapping_sub(first as u32), flow: link.flow };
                len += usize::from(place.wrapping_sub(start) < width);
            },
        );
        len
    }

    #[inline(always)]
    pub fn any(self, chosen: impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Weighted(links) => links.iter().any(|link| chosen(link.target as usize)),
            Self::Even(targets, _) => targets.iter().any(|&target| chosen(target as usize)),
        }
    }

    /// The flow of the links whose target is `chosen`.
    pub fn flow_to(self, chosen: impl Fn(usize) -> bool) -> f64 {
        let mut total = 0.0;
        self.for_each(|link| total += if chosen(link.target as usize) { f64::from(link.flow) } else { 0.0 });
        total
    }
}
