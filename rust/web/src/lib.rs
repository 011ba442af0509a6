//! The core for a page's worker, with no generated glue. The worker copies a request to where [`reserve`] says, and
//! finds the answer of [`call`] at [`reply`]. A request is the bytes of a file followed by JSON; see [`session`].

mod session;

use std::cell::RefCell;

use session::Session;

#[derive(Default)]
struct State {
    request: Vec<u8>,
    reply: Vec<u8>,
    session: Session,
}

thread_local!(static STATE: RefCell<State> = RefCell::default());

/// Makes room for a request, and returns where; null if there is none.
#[cfg_attr(target_family = "wasm", unsafe(no_mangle))]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|State { request, .. }| {
        *request = Vec::new();
        if request.try_reserve_exact(length).is_err() {
            return std::ptr::null_mut();
        }
        request.resize(length, 0);
        request.as_mut_ptr()
    })
}

/// Answers the request, whose JSON has this length, and returns the length of the reply.
#[cfg_attr(target_family = "wasm", unsafe(no_mangle))]
pub extern "C" fn call(json_length: usize) -> usize {
    STATE.with_borrow_mut(|State { request, reply, session }| {
        let json = request.split_off(request.len().saturating_sub(json_length));
        *reply = session.answer(&json, std::mem::take(request), report);
        reply.len()
    })
}

#[cfg_attr(target_family = "wasm", unsafe(no_mangle))]
pub extern "C" fn reply() -> *const u8 {
    STATE.with_borrow(|state| state.reply.as_ptr())
}

#[cfg(target_family = "wasm")]
fn report(share: f64) {
    // SAFETY: the worker supplies this import as a function of one number.
    #[link(wasm_import_module = "env")]
    unsafe extern "C" {
        safe fn progress(share: f64);
    }
    progress(share);
}

#[cfg(not(target_family = "wasm"))]
fn report(_share: f64) {}
