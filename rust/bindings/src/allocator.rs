//! Rows that start on a cache line. Otherwise every AVX-512 access straddles two.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

struct LineAligned;

#[global_allocator]
static ALLOCATOR: LineAligned = LineAligned;

fn aligned(layout: Layout) -> Layout {
    layout.align_to(if layout.size() >= 512 { 64 } else { 1 }).unwrap_or(layout)
}

// SAFETY: both calls give the system the same layout, which satisfies the caller's.
unsafe impl GlobalAlloc for LineAligned {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc(aligned(layout)) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, aligned(layout)) }
    }
}
