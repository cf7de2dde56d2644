/* SPDX-License-Identifier: GPL-2.0 */
/* Adds to the linker's own script what a kernel's would do. */

SECTIONS {
	.data..percpu : ALIGN(4096) { per_cpu_start = .; *(.data..percpu*) per_cpu_end = .; }
	.patch_sites : ALIGN(8) {
		mcount_start = .; *(__mcount_loc) mcount_end = .;
		returns_start = .; *(.return_sites) returns_end = .;
		static_calls_start = .; *(.static_call_sites) static_calls_end = .;
	}
	/DISCARD/ : {
		*(.discard.* .export_symbol .modinfo __param .init.data .exit.data .init.setup)
		*(__jump_table .altinstructions .orc_* .*_sites .ibt_endbr_seal)
		*(__patchable_function_entries __tracepoint_check)
	}
} INSERT BEFORE .data;

__SCT__queued_spin_lock_slowpath = native_queued_spin_lock_slowpath;
__SCT__cond_resched = rust_helper_might_resched;
__SCT__might_resched = rust_helper_might_resched;
