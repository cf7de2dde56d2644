// SPDX-License-Identifier: GPL-2.0

//! A spinlock of loads and stores that stands in for the kernel's `SpinLock`.

pub use super::sys::spinlock::FineSpinLockBackend;
use kernel::sync::lock::{Guard, Lock};

/// A spinlock of loads and stores, in eight bytes.
///
/// It is the kernel's own [`Lock`], so `CondVar`, `LockedBy`, `Arc` and pin-init work with it as
/// they do with `SpinLock`.
///
/// # Examples
///
/// ```
/// # use kernel::sync::Arc;
/// let hits: Arc<FineSpinLock<u64>> = Arc::pin_init(new_fine_spinlock!(0), GFP_KERNEL)?;
/// *hits.lock() += 1;
/// ```
pub type FineSpinLock<T> = Lock<T, FineSpinLockBackend>;

/// The guard of a [`FineSpinLock`].
pub type FineSpinLockGuard<'a, T> = Guard<'a, T, FineSpinLockBackend>;

/// Makes the initialiser of a [`FineSpinLock`] with a new lock class, as `new_spinlock!` does.
#[allow(unused_macros)] // It is for dependent modules.
#[cfg_attr(doc, macro_export)]
macro_rules! new_fine_spinlock {
    ($value:expr $(, $name:literal)? $(,)?) => {
        $crate::finelock::FineSpinLock::new(
            $value,
            ::kernel::optional_name!($($name)?),
            ::kernel::static_lock_class!(),
        )
    };
}
#[allow(unused_imports)]
pub(crate) use new_fine_spinlock;

/// Defines a static [`FineSpinLock`], as `global_lock!` does for the kernel's own locks.
///
/// The result is a `GlobalLock`. Its `init` must be called once, before any other use.
///
/// # Examples
///
/// ```
/// global_fine_lock! {
///     // SAFETY: The module's `init` initialises it, below.
///     unsafe(uninit) static HITS: FineSpinLock<u64> = 0;
/// }
///
/// // SAFETY: It is called once.
/// unsafe { HITS.init() };
/// *HITS.lock() += 1;
/// ```
#[allow(unused_macros)] // It is for dependent modules.
#[cfg_attr(doc, macro_export)]
macro_rules! global_fine_lock {
    (
        $(#[$meta:meta])*
        $visibility:vis unsafe(uninit) static $name:ident: FineSpinLock<$type:ty> = $value:expr;
    ) => {
        /// Names the static of the same name in a `GlobalGuard` or a `GlobalLockedBy`.
        #[allow(non_camel_case_types, unreachable_pub, clippy::upper_case_acronyms)]
        $visibility enum $name {}

        impl ::kernel::sync::lock::GlobalLockBackend for $name {
            type Backend = $crate::finelock::FineSpinLockBackend;
            type Item = $type;

            const NAME: &'static ::kernel::str::CStr = ::kernel::c_str!(stringify!($name));

            fn get_lock_class() -> ::core::pin::Pin<&'static ::kernel::sync::LockClassKey> {
                ::kernel::static_lock_class!()
            }
        }

        $(#[$meta])*
        $visibility static $name: ::kernel::sync::lock::GlobalLock<$name> = {
            let value: $type = $value;
            // SAFETY: `unsafe(uninit)` promises the call of `init`, and the type is this static's.
            unsafe { ::kernel::sync::lock::GlobalLock::new(value) }
        };
    };
}
#[allow(unused_imports)]
pub(crate) use global_fine_lock;
