// SPDX-License-Identifier: GPL-2.0

//! The machine that a run took place on.

/// What a reader of a result must know about the machine.
#[derive(Clone, Copy, Debug)]
pub struct Site<'s> {
    /// The version of finelock.
    pub version: &'s str,
    /// The kernel's release.
    pub kernel: &'s str,
    /// What lies beneath the kernel; see [`platform`].
    pub platform: &'s str,
    /// Which implementation stood behind a system's own lock.
    pub variant: Option<&'s str>,
}

impl Site<'_> {
    /// Whether something beneath the kernel may stop a CPU at any moment.
    pub(super) fn may_pause(&self) -> bool {
        self.platform != BARE_METAL
    }
}

/// The architecture, as `uname -m` names it.
pub const ARCH: &str = if cfg!(target_arch = "x86_64") {
    "x86_64"
} else if cfg!(target_arch = "aarch64") {
    "aarch64"
} else if cfg!(target_arch = "riscv64") {
    "riscv64"
} else {
    "other"
};

const BARE_METAL: &str = "bare-metal";

/// Times on this platform say nothing about hardware.
pub(super) const EMULATED: &str = "emulated";

/// What the CPU says that it runs on.
#[cfg(target_arch = "x86_64")]
pub fn platform() -> &'static str {
    const HYPERVISOR_BIT: u32 = 1 << 31;
    const HYPERVISOR_LEAF: u32 = 0x4000_0000;

    #[allow(unused_unsafe)] // Later compilers know that it is safe.
    // SAFETY: Every x86-64 CPU has the instruction, and any leaf may be asked for.
    let cpuid = |leaf| unsafe { core::arch::x86_64::__cpuid(leaf) };
    if cpuid(1).ecx & HYPERVISOR_BIT == 0 {
        return BARE_METAL;
    }
    match &cpuid(HYPERVISOR_LEAF).ebx.to_le_bytes() {
        b"TCGT" => EMULATED,
        b"KVMK" => "kvm",
        b"Micr" => "hyper-v",
        b"VMwa" => "vmware",
        b"XenV" => "xen",
        b"VBox" => "virtualbox",
        _ => "virtual",
    }
}

/// What the CPU says that it runs on. A real arm64 CPU does not tell if it is virtualised.
#[cfg(target_arch = "aarch64")]
pub fn platform() -> &'static str {
    let id: u64;
    // SAFETY: Reading the register has no effect, and Linux lets user space read it too.
    unsafe { core::arch::asm!("mrs {}, midr_el1", out(reg) id, options(nomem, nostack)) };
    // Implementer 0 is reserved for software.
    match (id >> 24) & 0xff {
        0 => EMULATED,
        _ => "unknown",
    }
}

/// What the CPU says that it runs on.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub fn platform() -> &'static str {
    "unknown"
}
