// SPDX-License-Identifier: GPL-2.0

//! The Rust lock types, behind the interface that the scenarios use. `test.h` declares it.

use crate::finelock::{lock_class, static_per_cpu_lock, FineLock, LockClass, PerCpuLock};
use crate::finelock::{Biased, Fast, Nested, Tree, Triangle, YangAnderson};
use crate::finelock::{BottomHalf, Irqsave, Pinning, Preempt};
use crate::finelock::{TaskLock, Trusted, Wait};
use core::{borrow::Borrow, ops::DerefMut};
use kernel::{cpu::CpuId, cpumask::Cpumask, error::from_result, prelude::*};

#[derive(Clone, Copy)]
#[repr(C)]
#[allow(dead_code)] // C makes them.
enum Form {
    Lock,
    BottomHalf,
    Irqsave,
    Try,
    TryBottomHalf,
    TryIrqsave,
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
    cpu: c_uint,
}

impl Data {
    const fn of(cpu: c_uint) -> Self {
        Self {
            count: 0,
            occupied: false,
            cpu,
        }
    }
}

pub(crate) const NO_CPU: c_int = -1;
const ALL_CPUS: c_int = -2;
const EACH_CPU: c_int = -3;
const BOTH_CPUS: c_int = -4;

#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    form: Form,
    visit: c_int,
    inside: unsafe extern "C" fn(*mut Entry, &mut Data),
    subclass: c_uint,
}

/// What to do with the data.
struct Stay<'f>(&'f dyn Fn(&mut Data));

impl Stay<'_> {
    fn under(self, guard: Result<impl DerefMut<Target = Data>>) -> Result {
        guard.map(|mut guard| self.0(&mut guard))
    }
}

trait Subject {
    fn hold(&self, entry: Entry, stay: Stay<'_>) -> Result;
    fn is_held(&self) -> bool;

    fn as_raw(&self) -> *mut c_void {
        core::ptr::null_mut()
    }
}

impl<A: Trusted> Subject for Pin<KBox<FineLock<Data, A>>> {
    fn hold(&self, entry: Entry, stay: Stay<'_>) -> Result {
        match (entry.form, entry.subclass) {
            (Form::Lock, 0) => stay.under(self.lock()),
            (Form::BottomHalf, 0) => stay.under(self.lock_bh()),
            (Form::Irqsave, 0) => stay.under(self.lock_irqsave()),
            (Form::Lock, level) => stay.under(self.lock_nested(level)),
            (Form::BottomHalf, level) => stay.under(self.lock_nested_with::<BottomHalf>(level)),
            (Form::Irqsave, level) => stay.under(self.lock_nested_with::<Irqsave>(level)),
            (Form::Try, _) => stay.under(self.try_lock()),
            (Form::TryBottomHalf, _) => stay.under(self.try_lock_with::<BottomHalf>()),
            (Form::TryIrqsave, _) => stay.under(self.try_lock_with::<Irqsave>()),
        }
    }

    fn is_held(&self) -> bool {
        self.is_held_here()
    }
}

impl Subject for TaskLock<Data> {
    fn hold(&self, _: Entry, stay: Stay<'_>) -> Result {
        stay.under(self.claim()?.lock())
    }

    fn is_held(&self) -> bool {
        self.claim().is_ok_and(|mut me| me.try_lock().is_err())
    }
}

struct PerCpu<L>(L);

fn is_wanted(cpu: CpuId) -> bool {
    cpu.as_u32() % 2 == 1 || cpu.as_u32() == 0
}

fn cpu_named(number: c_int) -> Result<CpuId> {
    cpu(number)?.ok_or(EINVAL)
}

fn enter<P: Pinning>(lock: &PerCpuLock<Data>, entry: Entry, stay: Stay<'_>) -> Result {
    match entry.visit {
        NO_CPU => stay.under(lock.local_nested_with::<P>(entry.subclass)),
        EACH_CPU => lock.visit_each::<P>(is_wanted, |_, data| stay.0(data)),
        ALL_CPUS => (lock.lock_all_with::<P>())
            .map(|mut all| all.iter_mut().for_each(|(_, data)| stay.0(data))),
        BOTH_CPUS => (lock.visit_many_with::<P, 2>([cpu_named(1)?, cpu_named(0)?]))
            .map(|mut both| both.values().into_iter().for_each(stay.0)),
        whom => stay.under(lock.visit_with::<P>(cpu_named(whom)?)),
    }
}

fn try_enter<P: Pinning>(lock: &PerCpuLock<Data>, entry: Entry, stay: Stay<'_>) -> Result {
    match entry.visit {
        NO_CPU => stay.under(lock.try_local_with::<P>()),
        EACH_CPU => lock.try_visit_each::<P>(is_wanted, |_, data| stay.0(data)),
        ALL_CPUS => (lock.try_lock_all_with::<P>())
            .map(|mut all| all.iter_mut().for_each(|(_, data)| stay.0(data))),
        BOTH_CPUS => (lock.try_visit_many_with::<P, 2>([cpu_named(1)?, cpu_named(0)?]))
            .map(|mut both| both.values().into_iter().for_each(stay.0)),
        whom => stay.under(lock.try_visit_with::<P>(cpu_named(whom)?)),
    }
}

impl<L: Borrow<PerCpuLock<Data>>> Subject for PerCpu<L> {
    fn hold(&self, entry: Entry, stay: Stay<'_>) -> Result {
        let lock = self.0.borrow();
        match (entry.form, entry.visit, entry.subclass) {
            (Form::Lock, NO_CPU, 0) => stay.under(lock.local()),
            (Form::Lock, NO_CPU, level) => stay.under(lock.local_nested(level)),
            (Form::BottomHalf, NO_CPU, 0) => stay.under(lock.local_bh()),
            (Form::Irqsave, NO_CPU, 0) => stay.under(lock.local_irqsave()),
            (Form::Try, NO_CPU, _) => stay.under(lock.try_local()),
            (Form::Lock, whom @ 0.., _) => stay.under(lock.visit(cpu_named(whom)?)),
            (Form::Try, whom @ 0.., _) => stay.under(lock.try_visit(cpu_named(whom)?)),
            (Form::Lock, ..) => enter::<Preempt>(lock, entry, stay),
            (Form::BottomHalf, ..) => enter::<BottomHalf>(lock, entry, stay),
            (Form::Irqsave, ..) => enter::<Irqsave>(lock, entry, stay),
            (Form::Try, ..) => try_enter::<Preempt>(lock, entry, stay),
            (Form::TryBottomHalf, ..) => try_enter::<BottomHalf>(lock, entry, stay),
            (Form::TryIrqsave, ..) => try_enter::<Irqsave>(lock, entry, stay),
        }
    }

    fn is_held(&self) -> bool {
        self.0.borrow().is_held(CpuId::current())
    }

    fn as_raw(&self) -> *mut c_void {
        self.0.borrow().as_raw()
    }
}

static_per_cpu_lock! { static FOR_TASKS: Data = Data::of(0); }
static_per_cpu_lock! { static FOR_SOFTIRQS: Data = Data::of(0); }
static_per_cpu_lock! { static FOR_HARDIRQS: Data = Data::of(0); }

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
    // A class has one wait type, and that of a per-CPU lock is not the others'.
    let class = match (sharer, kind == 6) {
        (Sharer::Tasks, false) => lock_class!("rust_subject"),
        (Sharer::Softirqs, false) => lock_class!("rust_subject"),
        (Sharer::Hardirqs, false) => lock_class!("rust_subject"),
        (Sharer::Tasks, true) => lock_class!("rust_subject"),
        (Sharer::Softirqs, true) => lock_class!("rust_subject"),
        (Sharer::Hardirqs, true) => lock_class!("rust_subject"),
    };
    match (kind, cpu(home)?) {
        (0, _) => shared::<Nested>(cpus, class),
        (1, _) => shared::<Tree>(cpus, class),
        (2, _) => shared::<YangAnderson>(cpus, class),
        (3, _) => shared::<Triangle>(cpus, class),
        (4, _) => shared::<Fast>(cpus, class),
        (5, None) => shared::<Biased>(cpus, class),
        (5, Some(home)) => pinned(FineLock::with_home(Data::default(), cpus, home, class)),
        (6, _) => boxed(PerCpuLock::new(|cpu| Ok(Data::of(cpu.as_u32())), class).map(PerCpu)),
        _ => Err(EINVAL),
    }
}

fn export(lock: Result<AnyLock>) -> *mut c_void {
    match lock.and_then(|lock| Ok(KBox::new(lock, GFP_KERNEL)?)) {
        Ok(lock) => KBox::into_raw(lock).cast(),
        Err(error) => error.to_ptr(),
    }
}

#[no_mangle]
extern "C" fn rust_create(kind: c_int, cpus: &Cpumask, home: c_int, sharer: Sharer) -> *mut c_void {
    export(create(kind, cpus, home, sharer))
}

#[no_mangle]
extern "C" fn rust_create_static(_: c_int, _: &Cpumask, _: c_int, sharer: Sharer) -> *mut c_void {
    let lock = match sharer {
        Sharer::Tasks => &FOR_TASKS,
        Sharer::Softirqs => &FOR_SOFTIRQS,
        Sharer::Hardirqs => &FOR_HARDIRQS,
    };
    let cleared = lock.visit_all_with::<Irqsave>(|cpu, data| *data = Data::of(cpu.as_u32()));
    export(boxed(cleared.map(|()| PerCpu(lock))))
}

fn for_tasks(wait: Wait) -> *mut c_void {
    let lock = TaskLock::new(Data::default(), 2, wait, lock_class!("task_subject"));
    export(boxed(lock))
}

#[no_mangle]
extern "C" fn rust_create_sleeping(_: c_int, _: &Cpumask, _: c_int, _: Sharer) -> *mut c_void {
    for_tasks(Wait::Sleep)
}

#[no_mangle]
extern "C" fn rust_create_spinning(_: c_int, _: &Cpumask, _: c_int, _: Sharer) -> *mut c_void {
    for_tasks(Wait::Spin)
}

#[no_mangle]
extern "C" fn rust_as_raw(lock: &AnyLock) -> *mut c_void {
    lock.as_raw()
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
    let copy = unsafe { *entry };
    // SAFETY: The caller vouches for the call.
    let stay = |data: &mut Data| unsafe { (copy.inside)(entry, data) };
    from_result(|| lock.hold(copy, Stay(&stay)).map(|()| 0))
}

#[no_mangle]
extern "C" fn rust_is_held(lock: &AnyLock) -> bool {
    lock.is_held()
}
