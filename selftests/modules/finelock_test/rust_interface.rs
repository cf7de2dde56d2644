// SPDX-License-Identifier: GPL-2.0

//! The Rust lock types, behind the interface that the scenarios use. `test.h` declares it.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));

    // Not public, but `placement` must see where it puts things.
    pub(crate) use lock_sys::{cpus_in, Arena};
}

mod ownership;
mod placement;

use core::ops::DerefMut;
use finelock::algorithms::Trusted;
use finelock::{lock_class, BottomHalf, FineLock, Irqsave, LockClass, PerCpuLock};
use finelock::{Biased, Fast, Nested, Tree, Triangle, YangAnderson};
use kernel::{cpu::CpuId, cpumask::Cpumask, error::from_result, prelude::*};

#[derive(Clone, Copy)]
#[repr(C)]
#[allow(dead_code)] // C makes them.
enum Form {
    Lock,
    Try,
    BottomHalf,
    Irqsave,
}

#[repr(C)]
#[allow(dead_code)] // C makes them.
enum Sharer {
    Tasks,
    Softirqs,
    Hardirqs,
}

#[derive(Default)]
#[repr(C)]
struct Data {
    count: u64,
    occupied: bool,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    form: Form,
    visit: c_int,
    inside: unsafe extern "C" fn(*mut Entry, &mut Data),
}

/// What to do with the data.
struct Stay<'f>(&'f dyn Fn(&mut Data));

impl Stay<'_> {
    fn under(self, guard: Result<impl DerefMut<Target = Data>>) -> Result {
        guard.map(|mut guard| self.0(&mut guard))
    }
}

trait Subject {
    fn hold(&self, form: Form, visit: Option<CpuId>, stay: Stay<'_>) -> Result;
    fn is_held(&self) -> bool;
}

impl<A: Trusted> Subject for Pin<KBox<FineLock<Data, A>>> {
    fn hold(&self, form: Form, _: Option<CpuId>, stay: Stay<'_>) -> Result {
        match form {
            Form::Lock => stay.under(self.lock()),
            Form::Try => stay.under(self.try_lock()),
            Form::BottomHalf => stay.under(self.lock_bh()),
            Form::Irqsave => stay.under(self.lock_irqsave()),
        }
    }

    fn is_held(&self) -> bool {
        self.is_held_here()
    }
}

impl Subject for PerCpuLock<Data> {
    fn hold(&self, form: Form, visit: Option<CpuId>, stay: Stay<'_>) -> Result {
        match (form, visit) {
            (Form::Try, _) => Err(EINVAL),
            (Form::Lock, None) => stay.under(self.local()),
            (Form::BottomHalf, None) => stay.under(self.local_bh()),
            (Form::Irqsave, None) => stay.under(self.local_irqsave()),
            (Form::Lock, Some(cpu)) => stay.under(self.visit(cpu)),
            (Form::BottomHalf, Some(cpu)) => stay.under(self.visit_with::<BottomHalf>(cpu)),
            (Form::Irqsave, Some(cpu)) => stay.under(self.visit_with::<Irqsave>(cpu)),
        }
    }

    fn is_held(&self) -> bool {
        self.local().is_err()
    }
}

type AnyLock = KBox<dyn Subject>;

fn boxed(lock: Result<impl Subject + 'static>) -> Result<AnyLock> {
    let lock = KBox::new(lock?, GFP_KERNEL)?;
    Ok(lock)
}

fn pinned<A: Trusted>(lock: impl PinInit<FineLock<Data, A>, Error>) -> Result<AnyLock> {
    boxed(KBox::pin_init(lock, GFP_KERNEL))
}

fn shared<A: Trusted>(cpus: &Cpumask, class: LockClass) -> Result<AnyLock> {
    pinned(FineLock::<_, A>::new(Data::default(), cpus, class))
}

/// A CPU, or `None` for `NO_CPU`.
fn cpu(number: c_int) -> Result<Option<CpuId>> {
    let id = |number| CpuId::from_u32(number).ok_or(EINVAL);
    u32::try_from(number).ok().map(id).transpose()
}

fn create(kind: c_int, cpus: &Cpumask, home: c_int, sharer: Sharer) -> Result<AnyLock> {
    let class = match sharer {
        Sharer::Tasks => lock_class!("rust_subject"),
        Sharer::Softirqs => lock_class!("rust_subject"),
        Sharer::Hardirqs => lock_class!("rust_subject"),
    };
    match (kind, cpu(home)?) {
        (0, _) => shared::<Nested>(cpus, class),
        (1, _) => shared::<Tree>(cpus, class),
        (2, _) => shared::<YangAnderson>(cpus, class),
        (3, _) => shared::<Triangle>(cpus, class),
        (4, _) => shared::<Fast>(cpus, class),
        (5, None) => shared::<Biased>(cpus, class),
        (5, Some(home)) => pinned(FineLock::with_home(Data::default(), cpus, home, class)),
        (6, _) => boxed(PerCpuLock::new(|_| Ok(Data::default()), class)),
        _ => Err(EINVAL),
    }
}

#[no_mangle]
extern "C" fn rust_create(kind: c_int, cpus: &Cpumask, home: c_int, sharer: Sharer) -> *mut c_void {
    match create(kind, cpus, home, sharer).and_then(|lock| Ok(KBox::new(lock, GFP_KERNEL)?)) {
        Ok(lock) => KBox::into_raw(lock).cast(),
        Err(error) => error.to_ptr(),
    }
}

/// # Safety
///
/// `lock` must come from `rust_create`, and never be used again.
#[no_mangle]
unsafe extern "C" fn rust_destroy(lock: *mut AnyLock) {
    // SAFETY: The caller vouches that it came from `KBox::into_raw`.
    drop(unsafe { KBox::from_raw(lock) });
}

/// # Safety
///
/// `entry` must be valid, and so must a call of its `inside` on it.
#[no_mangle]
unsafe extern "C" fn rust_hold(lock: &AnyLock, entry: *mut Entry) -> c_int {
    // SAFETY: The caller vouches for `entry`.
    let Entry {
        form,
        visit,
        inside,
    } = unsafe { *entry };
    // SAFETY: The caller vouches for the call.
    let stay = |data: &mut Data| unsafe { inside(entry, data) };
    from_result(|| lock.hold(form, cpu(visit)?, Stay(&stay)).map(|()| 0))
}

#[no_mangle]
extern "C" fn rust_is_held(lock: &AnyLock) -> bool {
    lock.is_held()
}
