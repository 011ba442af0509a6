//! The rates of all modules in as few bytes as pricing needs, so that they stay in the cache.

use std::marker::PhantomData;

use crate::bulk;
use crate::objective::{Part, Rates};

/// For each module its total rate, its exit rate and, unless that is the same, its enter rate. Empty until it is made.
#[derive(Clone, Default)]
pub struct Briefs<R>(Vec<f32>, PhantomData<R>);

impl<R: Rates> Briefs<R> {
    pub const WIDTH: usize = if R::SYMMETRIC { 2 } else { 3 };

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
        self.put(module, brief(rates.part(0)));
    }

    #[inline(always)]
    pub fn put(&mut self, module: u32, brief: [f32; 3]) {
        let (at, brief) = (module as usize * Self::WIDTH, &brief[..Self::WIDTH]);
        if let Some(old) = self.0.get_mut(at..at + Self::WIDTH) {
            old.copy_from_slice(brief);
        } else if !self.0.is_empty() {
            self.0.extend(brief);
        }
    }

    #[inline(always)]
    pub fn all(&self) -> &[f32] {
        &self.0
    }
}

#[inline(always)]
pub fn brief<const N: usize>(Part { rate, enter, exit }: Part) -> [f32; N] {
    *[(rate + exit) as f32, exit as f32, enter as f32].first_chunk().expect("there are three terms")
}
