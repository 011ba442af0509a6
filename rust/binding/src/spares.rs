//! Small blocks that a worker has freed, kept for its next request.
//!
//! A multilevel search solves very many small problems, each with a dozen short vectors. The system's allocator keeps
//! only a few blocks of each size at hand.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Blocks up to this size are rounded up to a power of two, and aligned as the system aligns all.
const LARGEST: usize = 1 << 12;
const ALIGN: usize = 16;
const SIZES: usize = (LARGEST / ALIGN).ilog2() as usize + 1;
/// The most spare blocks of one size.
const MOST: u32 = 64;

/// The first block, which holds the address of the next, and how many more the list may take.
type List = Cell<(*mut u8, u32)>;

thread_local!(static LISTS: [List; SIZES] = const { [const { Cell::new((null_mut(), 0)) }; SIZES] });

/// The layout in which a block is really made, if it is small.
#[inline(always)]
pub fn rounded(layout: Layout) -> Option<Layout> {
    let size = Some(layout.size()).filter(|&size| size <= LARGEST && layout.align() <= ALIGN)?;
    Layout::from_size_align(size.max(ALIGN).next_power_of_two(), ALIGN).ok()
}

#[inline(always)]
fn with_list<T>(layout: Layout, work: impl FnOnce(&List) -> T) -> T {
    LISTS.with(|lists| work(&lists[(layout.size() / ALIGN).trailing_zeros() as usize]))
}

/// A block with a [`rounded`] layout, or null.
#[inline(always)]
pub fn take(layout: Layout) -> *mut u8 {
    // SAFETY: a listed block is this thread's, and starts with the address of the next. The layout's size is not zero.
    with_list(layout, |list| unsafe {
        let (block, room) = list.get();
        if block.is_null() {
            return System.alloc(layout);
        }
        list.set((block.cast::<*mut u8>().read(), room + 1));
        block
    })
}

/// # Safety
///
/// The block must be from [`take`] with this layout, and not be used again.
#[inline(always)]
pub unsafe fn give(block: *mut u8, layout: Layout) {
    // SAFETY: the block came from the system with this layout, which has room and alignment for an address.
    with_list(layout, |list| unsafe {
        match list.get() {
            (_, 0) => System.dealloc(block, layout),
            (next, room) => {
                block.cast::<*mut u8>().write(next);
                list.set((block, room - 1));
            }
        }
    })
}

/// Lets this thread keep spare blocks, until it calls [`close`].
pub fn open() {
    LISTS.with(|lists| lists.iter().for_each(|list| list.set((null_mut(), MOST))));
}

/// Hands this thread's spare blocks back, and keeps no more.
pub fn close() {
    for layout in (0..SIZES).filter_map(|size| Layout::from_size_align(ALIGN << size, ALIGN).ok()) {
        while with_list(layout, |list| !list.get().0.is_null()) {
            // SAFETY: the block came from the system with this layout, and has left the list.
            unsafe { System.dealloc(take(layout), layout) };
        }
        with_list(layout, |list| list.set((null_mut(), 0)));
    }
}
