# SPDX-License-Identifier: GPL-2.0
#
# Runs rustdoc on the module whose root is CRATE. The kernel does so only for its own crates.

always-y := html

$(obj)/html: FORCE
	OBJTREE=$(abspath $(objtree)) RUST_MODFILE=finelock $(RUSTDOC) \
		$(filter-out --remap-path-%,$(rust_flags)) \
		-Zunstable-options -Zcrate-attr=no_std -Zcrate-attr='feature($(rust_allowed_features))' \
		--extern kernel --extern pin_init -L $(objtree)/rust --sysroot=/dev/null \
		--crate-name finelock -Dwarnings $(FLAGS) --output $@ $(CRATE)
