//! Pooling: where jumps are recorded, many small modules without links between them can pay as one although no two
//! of them do, so no single move gets there.

use super::kernel::Grouping;
use super::two_level::Problem;
use crate::groups::renumber;
use crate::math::plogp;
use crate::objective::Rates;

impl<R: Rates> Problem<'_, R> {
    /// Joins the smallest modules and lets units move in and out, and keeps that if it gains.
    pub fn pool(self, grouping: Grouping<R>) -> Grouping<R> {
        if !R::JUMPS || self.graph.limits.is_some() || grouping.count() < 3 || self.context.control.expired() {
            return grouping;
        }
        let coarse = self.graph.contract(&grouping.module_of, grouping.count(), self.context.control);
        let mut order: Vec<usize> = (0..coarse.len()).collect();
        order.sort_by(|&a, &b| coarse.units[a].part(0).rate.total_cmp(&coarse.units[b].part(0).rate));

        // The pool is the run of smallest modules with the best price per unit of flow, but at most half of the flow.
        let total = self.parent.fixed[0] + coarse.units.iter().map(|unit| unit.part(0).enter).sum::<f64>();
        let (mut pooled, mut union, mut apart, mut saved) = (vec![false; order.len()], R::default(), 0.0, 0.0);
        let mut best = (f64::INFINITY, 1);
        for (size, &module) in (1..).zip(&order) {
            let unit = &coarse.units[module];
            let between = coarse.links(module).flow_to(|other| pooled[other]) + union.jumps(unit);
            (pooled[module], union, apart, saved) =
                (true, union.with(unit, between), apart + unit.cost(), saved + between);
            let (price, rate) = (union.cost() - apart + plogp(total - saved) - plogp(total), union.part(0).rate);
            if size > 2 && rate <= 0.5 && price / rate < best.0 {
                best = (price / rate, size);
            }
        }

        let mut module_of: Vec<u32> = (0..order.len() as u32).collect();
        order[..best.1].iter().for_each(|&module| module_of[module] = order[0] as u32);
        let count = renumber(&mut module_of, order.len()).len();
        let pooled = coarse.grouping(module_of, count, self.context.control);
        let tried = self.at(4).moves(pooled.projected(grouping.module_of.clone()), &mut 0.0);
        if self.cost(&tried) < self.cost(&grouping) { tried } else { grouping }
    }
}
