// SPDX-License-Identifier: GPL-2.0

//! finelock: CPU-pinned locks made of plain loads and stores, and a laboratory to hammer them in.
//!
//! Imports point down this list:
//!
//! - [`module`]: debugfs, the kthreads, the public lock types and their C interface.
//! - [`lab`]: requests, the hammer and results. It knows nothing of the kernel.
//! - [`algorithms`]: the locks themselves.

#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod algorithms;
pub mod lab;
pub mod module;

use kernel::prelude::*;

#[cfg(not(CONFIG_DEBUG_FS))]
compile_error!("finelock needs a kernel with CONFIG_DEBUG_FS");

module! {
    type: Finelock,
    name: "finelock",
    description: "Locks of plain loads and stores, and a laboratory for them",
    license: "GPL",
}

struct Finelock {
    _files: module::debugfs::Files,
}

impl kernel::Module for Finelock {
    fn init(this: &'static ThisModule) -> Result<Self> {
        Ok(Self {
            _files: module::debugfs::create(this)?,
        })
    }
}
