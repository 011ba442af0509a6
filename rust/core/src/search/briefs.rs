//! The rates of all modules in as few bytes as pricing needs, so that they stay in the cache.

use std::marker::PhantomData;

use crate::bulk;
use crate::objective::{Part, Rates};

/// For each module its total rate, its exit rate and, unless that is the same, its enter rate. Empty until it is made.
#[derive(Default)]
pub struct Briefs<R>(Vec<f32>, PhantomData<R>);

impl<R: Rates> Briefs<R> {
    const WIDTH: usize = if R::SYMMETRIC { 2 } else { 3 };

    pub fn make(&mut self, count: usize, rates: impl Fn(usize) -> R + Sync) {
        if self.0.is_empty() {
            self.0 = match R::SYMMETRIC {
                true => bulk::collect(count, |module| brief::<2>(rates(module).part(0))).into_flattened(),
                false => bulk::collect(count, |module| brief::<3>(rates(module).part(0))).into_flattened(),
            }
        }
    }

    #[inline(always)]
    pub fn set(&mut self, module: u32, rates: &R) {
        let (at, brief) = (module as usize * Self::WIDTH, &brief::<3>(rates.part(0))[..Self::WIDTH]);
        if let Some(old) = self.0.get_mut(at..at + Self::WIDTH) {
            old.copy_from_slice(brief);
        } else if !self.0.is_empty() {
            self.0.extend(brief);
        }
    }

    #[inline(always)]
    fn of(&self, module: u32) -> &[f32] {
        match R::SYMMETRIC {
            true => &self.0.as_chunks::<2>().0[module as usize],
            false => &self.0.as_chunks::<3>().0[module as usize],
        }
    }

    /// The sum of the codeword rates of a module's members.
    #[inline(always)]
    pub fn rate(&self, module: u32) -> f64 {
        (self.of(module)[0] - self.of(module)[1]).into()
    }

    /// The briefs of some modules, as columns.
    #[inline(always)]
    pub fn of_eight(&self, modules: &[u32; 8]) -> [[f32; 8]; 3] {
        let mut columns = [[0.0; 8]; 3];
        for (lane, &module) in modules.iter().enumerate() {
            let brief = self.of(module);
            (columns[0][lane], columns[1][lane], columns[2][lane]) = (brief[0], brief[1], brief[Self::WIDTH - 1]);
        }
        columns
    }
}

#[inline(always)]
pub fn brief<const N: usize>(Part { rate, enter, exit }: Part) -> [f32; N] {
    std::array::from_fn(|place| [rate + exit, exit, enter][place] as f32)
}
