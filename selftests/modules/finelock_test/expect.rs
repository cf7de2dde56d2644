// SPDX-License-Identifier: GPL-2.0

//! The assertion of the scenarios in Rust.

use kernel::ffi::{c_char, c_int};

/// The twin of C's `EXPECT()`: the first failure is kept, and the scenario goes on.
macro_rules! expect {
    ($condition:expr) => {
        if !$condition {
            crate::expect::fail(concat!(
                module_path!(),
                ":",
                line!(),
                ": not true: ",
                stringify!($condition)
            ));
        }
    };
}

pub(crate) fn fail(why: &str) {
    extern "C" {
        fn test_fail(format: *const c_char, ...);
    }
    let format = c"%.*s".to_bytes_with_nul().as_ptr();
    // SAFETY: The format takes a length, and that many bytes.
    unsafe { test_fail(format, why.len() as c_int, why.as_ptr()) };
}
