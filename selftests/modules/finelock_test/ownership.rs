// SPDX-License-Identifier: GPL-2.0

//! What only Rust can do: drop guards in any order, and hand a lock values that it must drop.

use crate::finelock::{lock_class, possible_cpus, static_per_cpu_lock, FineLock, PerCpuLock};
use crate::finelock::{BottomHalf, Irqsave, Pinning, Preempt};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use kernel::{cpu::CpuId, prelude::*};

extern "C" {
    fn interrupts_are_off() -> bool;
    fn context_depths() -> u64;
    fn take_kernel_lock() -> bool;
    fn drop_kernel_lock();
    fn raise_tasklet();
    fn has_tasklet_run(waits: bool) -> bool;
}

fn can_be_interrupted() -> bool {
    // SAFETY: It only reads the caller's state.
    !unsafe { interrupts_are_off() }
}

fn context() -> u64 {
    // SAFETY: It only reads the caller's state.
    unsafe { context_depths() }
}

/// Takes two locks, and lets go of the first one first. `is_irqsave` is about `Second`.
fn overlap<First: Pinning, Second: Pinning>(is_irqsave: bool) -> Result {
    let make = |class| KBox::pin_init(FineLock::<_>::new(0, possible_cpus(), class), GFP_KERNEL);
    let (outer, inner) = (make(lock_class!("outer"))?, make(lock_class!("inner"))?);
    let before = context();
    let (first, second) = (outer.lock_with::<First>()?, inner.lock_with::<Second>()?);
    drop(first);
    expect!(can_be_interrupted() != is_irqsave);
    expect!(!outer.is_held_here() && inner.is_held_here());
    drop(second);
    expect!(can_be_interrupted());
    expect!(context() == before);
    Ok(())
}

fn overlap_each<First: Pinning>() -> Result {
    overlap::<First, Preempt>(false)?;
    overlap::<First, BottomHalf>(false)?;
    overlap::<First, Irqsave>(true)
}

pub(crate) fn drop_order() -> Result {
    overlap_each::<Preempt>()?;
    overlap_each::<BottomHalf>()?;
    overlap_each::<Irqsave>()
}

/// Turns interrupts off as the guard of a `SpinLockIrq` does. It is raw, so that it may nest in ours.
struct KernelGuard;

impl KernelGuard {
    fn take() -> Result<Self> {
        // SAFETY: `drop` undoes it, if it succeeds.
        match unsafe { take_kernel_lock() } {
            true => Ok(Self),
            false => Err(ENOTSUPP),
        }
    }
}

impl Drop for KernelGuard {
    fn drop(&mut self) {
        // SAFETY: It undoes `take`.
        unsafe { drop_kernel_lock() }
    }
}

pub(crate) fn beside_the_kernel() -> Result {
    fn drop_in_order<First, Second>(first: First, second: Second) {
        drop(first);
        expect!(!can_be_interrupted());
        drop(second);
        expect!(can_be_interrupted());
    }
    // One for each row, or lockdep would see both orders.
    let make = |class| KBox::pin_init(FineLock::<_>::new((), possible_cpus(), class), GFP_KERNEL);
    let (inner, outer) = (make(lock_class!())?, make(lock_class!())?);
    let before = context();
    drop_in_order(KernelGuard::take()?, inner.lock_irqsave()?);
    drop_in_order(outer.lock_irqsave()?, KernelGuard::take()?);

    let (kernel, ours) = (KernelGuard::take()?, inner.lock_bh()?);
    // SAFETY: It touches only its own tasklet.
    let has_run = |waits| unsafe { has_tasklet_run(waits) };
    // SAFETY: Likewise.
    unsafe { raise_tasklet() };
    drop(ours);
    expect!(!can_be_interrupted() && !has_run(false));
    drop(kernel);
    expect!(has_run(true));
    expect!(context() == before);
    Ok(())
}

/// Knows the CPU that it was made for, and counts how many of its kind are alive.
struct Value<'a>(CpuId, &'a AtomicU32);

impl<'a> Value<'a> {
    fn new(cpu: CpuId, alive: &'a AtomicU32) -> Self {
        alive.fetch_add(1, Relaxed);
        Self(cpu, alive)
    }
}

impl Drop for Value<'_> {
    fn drop(&mut self) {
        self.1.fetch_sub(1, Relaxed);
    }
}

pub(crate) fn values() -> Result {
    let alive = AtomicU32::new(0);
    let values = PerCpuLock::new(|cpu| Ok(Value::new(cpu, &alive)), lock_class!())?;
    let mut visited = 0;
    values.visit_all(|cpu, value| {
        expect!(value.0 == cpu);
        visited += 1;
    })?;
    expect!(visited == possible_cpus().weight());
    expect!(values
        .local()
        .is_ok_and(|value| value.0 == CpuId::current()));
    drop(values);
    expect!(alive.load(Relaxed) == 0);

    // Too large for per-CPU memory.
    let large = |cpu| Ok((Value::new(cpu, &alive), [cpu.as_u32(); 260]));
    let values = PerCpuLock::new(large, lock_class!())?;
    for (cpu, value) in values.lock_all()?.iter_mut() {
        expect!(value.0 .0 == cpu && value.1[259] == cpu.as_u32());
    }
    let is_own = |value: &(Value<'_>, _)| value.0 .0 == CpuId::current();
    expect!(values.local().is_ok_and(|value| is_own(&value)));
    drop(values);
    expect!(alive.load(Relaxed) == 0);

    // Too large for the stack.
    let table = |cpu: CpuId| pin_init::init_array_from_fn(move |i| Ok(i + cpu.as_u32() as usize));
    let tables = PerCpuLock::<[usize; 4096]>::new(table, lock_class!())?;
    tables.visit_all(|cpu, table| expect!(table[4095] == 4095 + cpu.as_u32() as usize))?;

    let [zero, one] = [0, 1].map(|cpu| CpuId::from_u32(cpu).ok_or(EINVAL));
    let [zero, one] = [zero?, one?];
    expect!(tables.visit_many([one, zero, one]).err() == Some(EINVAL));
    expect!(
        tables
            .visit_many([one, zero])?
            .values()
            .map(|table| table[0])
            == [1, 0]
    );

    let only_the_first = |cpu: CpuId| match cpu.as_u32() {
        0 => Ok(Value::new(cpu, &alive)),
        _ => Err(EIO),
    };
    expect!(PerCpuLock::new(only_the_first, lock_class!()).err() == Some(EIO));
    expect!(alive.load(Relaxed) == 0);

    let lock = FineLock::<_>::new(
        Value::new(CpuId::from_u32(0).ok_or(EINVAL)?, &alive),
        possible_cpus(),
        lock_class!(),
    );
    let lock = KBox::pin_init(lock, GFP_KERNEL)?;
    expect!(alive.load(Relaxed) == 1);
    drop(lock);
    expect!(alive.load(Relaxed) == 0);
    Ok(())
}

/// The module would not load if these did not fit the kernel's reserve.
pub(crate) fn statics() -> Result {
    macro_rules! largest {
        ($($name:ident)*) => {{
            $(static_per_cpu_lock! { static $name: [u8; 256] = [7; 256]; })*
            [$(&$name),*]
        }};
    }
    for lock in largest!(A B C D E F G H) {
        expect!(lock.local().is_ok_and(|value| value[255] == 7));
    }
    Ok(())
}
