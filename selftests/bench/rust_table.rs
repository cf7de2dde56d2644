// SPDX-License-Identifier: GPL-2.0

//! The lookups of `hash_table.c`, from Rust.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

use finelock::FineSpinLock;
use kernel::sync::lock::{Backend, Lock};
use kernel::sync::SpinLock;

const BUCKET_BITS: u32 = 16;

/// The first item of a chain, or the next.
type Link<'t> = Option<&'t mut Item<'t>>;

#[repr(C)]
struct Item<'t> {
    next: Link<'t>,
    _previous: usize,
    key: u32,
    hits: u32,
}

#[repr(C)]
struct Walk {
    seed: u32,
    factor: u32,
    step: u32,
    count: u32,
}

#[inline(always)]
fn look_up<B: Backend>(buckets: &[Lock<Link<'_>, B>; 1 << BUCKET_BITS], walk: &Walk) {
    let mut seed = walk.seed;
    for _ in 0..walk.count {
        seed = seed.wrapping_mul(walk.factor).wrapping_add(walk.step);
        let key = seed >> 16;
        // The kernel's `hash_32()`.
        let bucket = key.wrapping_mul(0x61c8_8647) >> (u32::BITS - BUCKET_BITS);
        let mut chain = buckets[bucket as usize].lock();
        let mut link = &mut *chain;
        while let Some(item) = link {
            if item.key == key {
                item.hits = item.hits.wrapping_add(1);
                break;
            }
            link = &mut item.next;
        }
    }
}

#[no_mangle]
extern "C" fn rust_look_up(buckets: &[SpinLock<Link<'_>>; 1 << BUCKET_BITS], walk: &Walk) {
    look_up(buckets, walk);
}

#[no_mangle]
extern "C" fn rust_fine_look_up(buckets: &[FineSpinLock<Link<'_>>; 1 << BUCKET_BITS], walk: &Walk) {
    look_up(buckets, walk);
}
