//! Ends the command with an error message when the system refuses it memory.
//!
//! Jobs check their large allocations beforehand, and can then say what did not fit. This catches all
//! the others, for which Rust would abort the process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

/// Whether this process is the command. The Python package has this allocator too, and must not exit.
static IS_COMMAND: AtomicBool = AtomicBool::new(false);

/// Makes a failed allocation end the process with an error message.
pub(crate) fn exit_when_out_of_memory() {
    IS_COMMAND.store(true, Relaxed);
}

struct Reporting;

#[inline]
fn checked(memory: *mut u8, size: usize) -> *mut u8 {
    if memory.is_null() && IS_COMMAND.load(Relaxed) {
        refuse(size);
    }
    memory
}

/// Nothing here allocates.
#[cold]
fn refuse(size: usize) -> ! {
    // The lock keeps other threads from printing the same.
    let mut stderr = std::io::stderr().lock();
    _ = writeln!(
        stderr,
        "error: this job does not fit in the memory that it may take: {} MB more were refused\n\
         hint: raise the limit, or ask for less: fewer points, policies, steps or threads",
        size.div_ceil(1_000_000)
    );
    std::process::exit(1)
}

// SAFETY: each method passes its arguments to the system's allocator, and returns what that returns.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller has the same duties to both allocators.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        checked(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}
