// SPDX-License-Identifier: GPL-2.0

//! Why the module's files cannot be opened, and what to do about it.

use crate::exit::{Exit, Failure};
use rustix::io::Errno;
use std::{fs, io, path::Path};

/// The laboratory, below sysfs.
pub const FOLDER: &str = "kernel/debug/finelock";

/// Explains the `error` that came of opening `path`.
pub fn explain(sysfs: &Path, path: &Path, error: &io::Error) -> Failure {
    let debugfs = sysfs.join("kernel/debug");
    let is_mounted = fs::read_dir(&debugfs).is_ok_and(|mut files| files.next().is_some());
    let errno = Errno::from_io_error(error);

    // The order is that in which the causes must be put right.
    let (cause, fix) = if errno == Some(Errno::ACCESS) {
        (
            format!("only root may open {}", path.display()),
            "run the command again with sudo".into(),
        )
    } else if errno == Some(Errno::PERM) || is_locked_down(sysfs) {
        (
            "the kernel is locked down, which bars writing to debugfs".into(),
            "turn Secure Boot off, take lockdown= off the kernel command line, and reboot".into(),
        )
    } else if errno != Some(Errno::NOENT) {
        return Exit::Failed.because(format!("{}: {error}", path.display()));
    } else if !debugfs.exists() {
        (
            "this kernel offers no debugfs".into(),
            "boot one with CONFIG_DEBUG_FS=y and without debugfs=off, outside any container".into(),
        )
    } else if !is_mounted {
        (
            "debugfs is not mounted".into(),
            format!("sudo mount -t debugfs none {}", debugfs.display()),
        )
    } else {
        (
            "the finelock module is not loaded".into(),
            "sudo modprobe finelock, or sudo insmod finelock.ko where it was built".into(),
        )
    };
    Exit::NoLaboratory.because(format!(
        "{cause}\n  fix: {fix}\n  or:  add --native, which needs no module and no root"
    ))
}

fn is_locked_down(sysfs: &Path) -> bool {
    let modes = fs::read_to_string(sysfs.join("kernel/security/lockdown"));
    modes.is_ok_and(|modes| modes.contains('[') && !modes.contains("[none]"))
}
