// SPDX-License-Identifier: GPL-2.0

//! A lock of your own in the laboratory, from Rust. Any type with a guard fits like this one.

mod lab {
    include!(concat!(env!("FINELOCK"), "/rust/lab_api.rs"));
}

use kernel::prelude::*;
use kernel::sync::{new_mutex, Mutex};

module! {
    type: Example,
    name: "finelock_guarded",
    description: "finelock example: a Rust lock for the laboratory",
    license: "GPL",
}

impl lab::Lock for Mutex<()> {
    const NAME: &'static core::ffi::CStr = c"my-mutex";
    const SUMMARY: &'static core::ffi::CStr = c"An example: a Rust type with a guard";
    const SLEEPS: bool = true;

    fn new(_cpus: &[u32], _has_timer: bool) -> Result<Pin<KBox<Self>>> {
        KBox::pin_init(new_mutex!(()), GFP_KERNEL)
    }

    fn write(&self, turn: lab::Turn<'_>) -> Result {
        let _guard = self.lock();
        turn.inside();
        Ok(())
    }
}

struct Example {
    _registration: lab::Registration,
}

impl kernel::Module for Example {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let _registration = lab::Registration::new::<Mutex<()>>()?;
        Ok(Self { _registration })
    }
}
