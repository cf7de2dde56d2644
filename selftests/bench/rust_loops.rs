// SPDX-License-Identifier: GPL-2.0

//! Each public lock from Rust, beside the kernel's `SpinLock`. `cost.h` documents the types.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));

    // Not public, but `rust_probes` must show what each step compiles to.
    pub(crate) use algorithms::{machine, prelude};
}

mod rust_probes;

use core::{arch::asm, ops::DerefMut, ptr};
use finelock::{lock_class, new_fine_spinlock, FineLock, FineSpinLock, PerCpuLock};
use finelock::{machine::Padded, Trusted};
use finelock::{Biased, Fast, Nested, Tree, Triangle, YangAnderson};
use kernel::{cpumask::Cpumask, error::from_result, new_spinlock, prelude::*, sync::SpinLock};

extern "C" {
    fn cost_work(amount: u32);
    fn cost_resize_machine(cpus: *const c_void) -> c_int;
}

#[derive(Default)]
#[repr(C)]
struct Tally {
    count: u64,
    holder: u32,
}

#[repr(C)]
struct Racer {
    id: u32,
    outside: u32,
    goal: u64,
    last: u64,
    entries: u64,
    handovers: u64,
    previous: u64,
    turn: u64,
    longest: u64,
}

#[repr(C)]
struct Loops {
    name: *const c_char,
    is_sized: bool,
    make: Option<extern "C" fn(&Cpumask) -> *mut c_void>,
    free: Option<unsafe extern "C" fn(*mut c_void)>,
    alone: Option<unsafe extern "C" fn(*const c_void, usize) -> c_int>,
    race: Option<unsafe extern "C" fn(*const c_void, &mut Racer) -> c_int>,
}

// SAFETY: The name is a constant.
unsafe impl Sync for Loops {}

trait Subject: Sized {
    const IS_SIZED: bool = false;
    const IS_SHARED: bool = true;

    fn make(cpus: &Cpumask) -> Result<Pin<KBox<Self>>>;
    fn enter(&self) -> Result<impl DerefMut<Target = Tally>>;
}

impl<A: Trusted> Subject for FineLock<Tally, A> {
    const IS_SIZED: bool = true;

    fn make(cpus: &Cpumask) -> Result<Pin<KBox<Self>>> {
        let lock = Self::new(Tally::default(), cpus, lock_class!("cost"));
        KBox::pin_init(lock, GFP_KERNEL)
    }

    #[inline(always)]
    fn enter(&self) -> Result<impl DerefMut<Target = Tally>> {
        self.lock()
    }
}

impl Subject for PerCpuLock<Tally> {
    const IS_SHARED: bool = false;

    fn make(_: &Cpumask) -> Result<Pin<KBox<Self>>> {
        let lock = Self::new(|_| Ok(Tally::default()), lock_class!("cost"))?;
        Ok(KBox::pin(lock, GFP_KERNEL)?)
    }

    #[inline(always)]
    fn enter(&self) -> Result<impl DerefMut<Target = Tally>> {
        self.local()
    }
}

/// A `SpinLock` and its data, on a line of their own.
#[pin_data]
struct Spin {
    #[pin]
    lock: SpinLock<Tally>,
    _line: [Padded<u8>; 0],
}

impl Subject for Spin {
    fn make(_: &Cpumask) -> Result<Pin<KBox<Self>>> {
        let spin = pin_init!(Self { lock <- new_spinlock!(Tally::default()), _line: [] });
        KBox::pin_init(spin, GFP_KERNEL)
    }

    #[inline(always)]
    fn enter(&self) -> Result<impl DerefMut<Target = Tally>> {
        Ok(self.lock.lock())
    }
}

/// A `FineSpinLock`, likewise.
#[pin_data]
struct FineSpin {
    #[pin]
    lock: FineSpinLock<Tally>,
    _line: [Padded<u8>; 0],
}

impl Subject for FineSpin {
    const IS_SIZED: bool = true;

    fn make(cpus: &Cpumask) -> Result<Pin<KBox<Self>>> {
        // SAFETY: The mask is valid, and no other lock is being timed.
        if unsafe { cost_resize_machine(cpus.as_raw().cast()) } != 0 {
            return Err(ENOMEM);
        }
        let spin = pin_init!(Self { lock <- new_fine_spinlock!(Tally::default()), _line: [] });
        KBox::pin_init(spin, GFP_KERNEL)
    }

    #[inline(always)]
    fn enter(&self) -> Result<impl DerefMut<Target = Tally>> {
        Ok(self.lock.lock())
    }
}

/// These two are for `selftests/host/no_atomics.sh` to read.
#[no_mangle]
extern "C" fn probe_fine_spin(lock: &FineSpinLock<u32>) {
    *lock.lock() = 1;
}

#[no_mangle]
extern "C" fn probe_fine_spin_try(lock: &FineSpinLock<u32>) -> bool {
    lock.try_lock().is_some()
}

extern "C" fn make<S: Subject>(cpus: &Cpumask) -> *mut c_void {
    S::make(cpus).map_or_else(Error::to_ptr, |lock| {
        // SAFETY: Nothing moves it before `free`.
        KBox::into_raw(unsafe { Pin::into_inner_unchecked(lock) }).cast()
    })
}

/// # Safety
///
/// `lock` must come from `make::<S>`, and never be used again.
unsafe extern "C" fn free<S: Subject>(lock: *mut c_void) {
    // SAFETY: The caller vouches that it came from `KBox::into_raw`.
    drop(unsafe { KBox::<S>::from_raw(lock.cast()) });
}

/// The lock, of which the compiler forgets all that it has learnt.
///
/// # Safety
///
/// `lock` must come from `make::<S>`, and outlive `'l`.
#[inline(always)]
unsafe fn hidden<'l, S>(lock: &mut *const c_void) -> &'l S {
    // SAFETY: The assembly is empty, and the caller vouches for `lock`.
    unsafe {
        asm!(
            "/* {} */",
            inout(reg) * lock,
            options(nostack, preserves_flags)
        );
        &*lock.cast()
    }
}

/// # Safety
///
/// `lock` must come from `make::<S>`.
unsafe extern "C" fn alone<S: Subject>(mut lock: *const c_void, turns: usize) -> c_int {
    macro_rules! entry {
        () => {{
            // SAFETY: The caller vouches for `lock`.
            let mut tally = unsafe { hidden::<S>(&mut lock) }.enter()?;
            tally.count = tally.count.wrapping_add(1);
        }};
    }
    from_result(|| {
        for _ in 0..turns {
            entry!();
            entry!();
            entry!();
            entry!();
        }
        Ok(0)
    })
}

/// # Safety
///
/// `lock` must come from `make::<S>`.
unsafe extern "C" fn race<S: Subject>(mut lock: *const c_void, racer: &mut Racer) -> c_int {
    from_result(|| loop {
        // SAFETY: The caller vouches for `lock`.
        let mut tally = unsafe { hidden::<S>(&mut lock) }.enter()?;
        tally.count = tally.count.wrapping_add(1);
        racer.last = tally.count;
        racer.handovers = (racer.handovers).wrapping_add((tally.holder != racer.id).into());
        tally.holder = racer.id;
        drop(tally);

        racer.entries = racer.entries.wrapping_add(1);
        let goes_on = racer.last == racer.previous.wrapping_add(1);
        racer.turn = racer.turn.wrapping_mul(goes_on.into()).wrapping_add(1);
        racer.previous = racer.last;
        racer.longest = racer.longest.max(racer.turn);
        if racer.outside != 0 {
            // SAFETY: It only computes.
            unsafe { cost_work(racer.outside) };
        }
        if racer.last >= racer.goal {
            return Ok(0);
        }
    })
}

const fn loops<S: Subject>(name: &'static core::ffi::CStr) -> Loops {
    Loops {
        name: name.to_bytes().as_ptr(),
        is_sized: S::IS_SIZED,
        make: Some(make::<S>),
        free: Some(free::<S>),
        alone: Some(alone::<S>),
        race: if S::IS_SHARED { Some(race::<S>) } else { None },
    }
}

#[export_name = "rust_loops"]
static LOOPS: [Loops; 10] = [
    loops::<Spin>(c"rust spinlock"),
    loops::<FineSpin>(c"rust fine-spinlock"),
    loops::<PerCpuLock<Tally>>(c"rust per-cpu"),
    loops::<FineLock<Tally, Biased>>(c"rust biased"),
    loops::<FineLock<Tally, Fast>>(c"rust fast"),
    loops::<FineLock<Tally, Nested>>(c"rust nested"),
    loops::<FineLock<Tally, Tree>>(c"rust tree"),
    loops::<FineLock<Tally, Triangle>>(c"rust triangle"),
    loops::<FineLock<Tally, YangAnderson>>(c"rust yang-anderson"),
    Loops {
        name: ptr::null(),
        is_sized: false,
        make: None,
        free: None,
        alone: None,
        race: None,
    },
];
