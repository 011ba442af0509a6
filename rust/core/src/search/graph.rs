//! The graph that the search works on: leaves, blocks of leaves or whole modules, all called units.

use std::ops::Range;

use super::briefs::brief;
use super::choose::least_tie;
use super::limits::Limits;
use super::rows::{Link, Row, Rows};
use crate::groups::Groups;
use crate::memory::prefetch;
use crate::network::{Adjacency, Segment};
use crate::objective::{Kind, Rates, Tags};
use crate::{Control, bulk, crew};

/// Graphs up to these sizes mostly stay in the cache, where prefetching only costs.
const CACHED_LINKS: usize = 1 << 18;
const CACHED_UNITS: usize = 1 << 17;
/// What a sweep knows of this many units stays in the cache.
const WINDOW: usize = 1 << 15;
/// The blocks of a graph with this many take about 100 MB. Tests must reach that case too.
const HUGE_LINKS: usize = if cfg!(test) { 1 << 19 } else { 1 << 24 };
/// About how many links are visited while memory answers.
const LEAD: usize = 24;
/// More prefetches than this for one unit would push each other out of the cache.
const MOST_AHEAD: usize = 512;

pub struct Graph<R> {
    pub units: Vec<R>,
    pub tags: Option<Tags>,
    pub limits: Option<Limits>,
    links: Rows,
    /// Links count twice, once from each end.
    num_links: usize,
    /// How many units make one step of looking ahead.
    stride: usize,
    /// Whether so many links lead to units far off in number that their labels will not be in the cache.
    scattered: bool,
}

impl<R: Rates> Graph<R> {
    pub fn new(units: Vec<R>, tags: Option<Tags>, links: Rows) -> Self {
        let (mut far, mut all) = (0, 0);
        for unit in (0..units.len()).step_by(units.len() / 1000 + 1).take_while(|_| units.len() > CACHED_UNITS) {
            links.of(unit).first(64).for_each(|link| {
                all += 1;
                far += usize::from(unit.abs_diff(link.target as usize) > CACHED_UNITS / 8);
            });
        }
        let num_links = links.num_links();
        let stride = (LEAD * units.len() / num_links.max(1)).clamp(1, 8);
        Self { units, tags, limits: None, num_links, stride, scattered: 5 * far > all, links }
    }

    pub fn len(&self) -> usize {
        self.units.len()
    }

    /// The number of units that have links. The others are whole components, which may be most.
    pub fn num_linked(&self) -> usize {
        (0..self.len()).filter(|&unit| self.links(unit).len() > 0).count()
    }

    /// Whether most units have only a few links.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.stride > 2
    }

    /// Whether the graph takes so much memory that it is worth some time to keep its contractions small.
    pub fn is_huge(&self) -> bool {
        self.num_links > HUGE_LINKS
    }

    /// Whether it pays to ask for all that a run of units will look up, before any of it is needed.
    #[inline(always)]
    pub fn is_far_flung(&self) -> bool {
        self.scattered && self.len() > 4 * CACHED_UNITS
    }

    /// How many consecutive units a sweep should finish before it goes on, so that their neighbours stay in the cache.
    pub fn window(&self) -> usize {
        if self.scattered || self.len() <= CACHED_UNITS { self.len() } else { WINDOW }
    }

    /// About the cost of one pass over the graph, in links.
    pub fn work(&self) -> usize {
        self.num_links + 8 * self.len()
    }

    #[inline(always)]
    pub fn links(&self, unit: usize) -> Row<'_> {
        self.links.of(unit)
    }

    #[inline(always)]
    pub fn rows(&self) -> &Rows {
        &self.links
    }

    /// Prefetches a unit's first links.
    #[inline(always)]
    pub fn prefetch(&self, unit: usize) {
        self.links.prefetch(unit, unit);
    }

    /// Prefetches for a walk over units, in the order in which a visit follows its pointers. `unit` gives the one that
    /// comes so many steps later. The visit will look up each neighbour in `label_of`.
    #[inline(always)]
    pub fn look_ahead(&self, unit: impl Fn(usize) -> Option<u32>, label_of: &[u32]) {
        if self.num_links < CACHED_LINKS {
            return;
        }
        let unit = |steps: usize| unit(steps * self.stride).map(|unit| unit as usize);
        let (Some(far), Some(near), Some(second)) = (unit(6), unit(4), unit(2)) else { return };
        self.links.prefetch(far, near);
        prefetch(&self.units, far);
        prefetch(label_of, far);

        if self.scattered {
            self.prefetch_labels(second, label_of);
        }
    }

    /// Prefetches the labels of a unit's neighbours.
    #[inline(always)]
    pub fn prefetch_labels(&self, unit: usize, label_of: &[u32]) {
        self.links(unit).first(MOST_AHEAD).for_each(|link| prefetch(label_of, link.target as usize));
    }

    /// What the tags add to the codelength if the units lie in these `count` groups.
    pub fn tags_cost(&self, group_of: &[u32], count: usize) -> f64 {
        self.tags.as_ref().map_or(0.0, |tags| tags.merge(Groups::new(group_of, count).iter()).0.cost())
    }

    /// Drops the links that are far too faint to join their units in a flat module. Units keep their enter and exit
    /// flows, so a module that holds such a link seems worse than it is, and never better.
    pub fn without_faint_links(mut self) -> Self {
        let Rows::Weighted(links) = &mut self.links else { return self };
        let (least, shift) =
            (bulk::collect(self.units.len(), |unit| 0.5 * least_tie(brief(self.units[unit].part(0)))), links.shift);
        crew::each(links.segments.iter_mut().enumerate(), |(index, Segment { starts, items })| {
            let (mut start, mut len) = (0, 0);
            for (end, own) in starts[1..].iter_mut().zip(&least[index << shift..]) {
                for place in std::mem::replace(&mut start, *end as usize)..*end as usize {
                    items[len] = items[place];
                    len += usize::from(items[len].flow >= own.min(least[items[len].target as usize]));
                }
                *end = len as u32;
            }
            items.truncate(len);
        });
        Self { limits: self.limits, ..Self::new(self.units, self.tags, self.links) }
    }

    /// Multiplies the Markov time. This would also multiply any jumps, which Markov time does not.
    pub fn stretch(&mut self, factor: f64) {
        bulk::update(&mut self.units, |_, unit| {
            let mut crossing = *unit;
            (0..R::PARTS).for_each(|part| crossing.set_rate(part, 0.0));
            *unit = unit.combine(&crossing, factor - 1.0, 0.0);
        });
        self.links.multiply(factor);
    }

    /// Takes the units as modules, for the level above: entering one is what its codeword is used for, and nothing is
    /// shared or labelled.
    pub fn into_upper_level(mut self) -> Self {
        self.units.iter_mut().for_each(|unit| *unit = unit.as_unit());
        self.tags = self.tags.and_then(|tags| tags.simplified(|kind| kind == Kind::Jump));
        self.limits = self.limits.and_then(Limits::into_upper_level);
        self
    }

    /// The members of some consecutive groups, in order, with the links inside each group. Units keep their enter and
    /// exit flows. `places` is [`Groups::places`].
    pub fn select(&self, groups: &Groups, places: &[u32], chosen: Range<usize>, control: &Control) -> Self {
        let span = groups.span(chosen.clone());
        let members = &groups.members()[span.clone()];
        let mut units = bulk::collect(members.len(), |_| R::default());
        let fill = |range: Range<usize>, units: &mut [R]| {
            let room: usize = members[range.clone()].iter().map(|&member| self.links(member as usize).len()).sum();
            let mut segment = Segment::with_capacity(range.len(), 0);
            let (mut items, mut len) = (vec![Link::default(); room], 0);
            let mut spans = chosen.clone().map(|group| groups.span(group..group + 1));
            let mut own = 0..0;

            for (local, unit) in range.zip(units) {
                while own.end <= span.start + local {
                    own = spans.next().expect("every member is in a group");
                }
                let member = members[local] as usize;
                self.look_ahead(|ahead| members.get(local + ahead).copied(), places);
                *unit = self.units[member];
                len += self.links(member).copy_within(places, own.clone(), span.start, &mut items[len..]);
                segment.starts.push(len as u32);
            }
            items.truncate(len);
            segment.items = items;
            segment
        };
        let work = (self.work() as f64 * members.len() as f64 / self.len() as f64) as usize / 4;
        let links = Rows::Weighted(Adjacency::build(&mut units, work, control, fill));
        let tags = self.tags.as_ref().and_then(|tags| tags.select(chosen.map(|group| groups.of(group))));
        let loads =
            |limits: &Limits| limits.with_loads(members.iter().map(|&unit| limits.loads[unit as usize]).collect());
        Self { limits: self.limits.as_ref().map(loads), ..Self::new(units, tags, links) }
    }
}
