#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The package, and a clone, each go from a bare Debian system to a run in a guest.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

RELEASE=$(kernel_release "$FLAVOUR/build")
AWAY=$(mktemp -d "$CACHE/package-test.XXXXXX")
SYSTEM=$AWAY/root
choose_privilege
trap '"${AS_ROOT[@]}" rm -rf --one-file-system "$AWAY" "$SCRATCH"' EXIT

# Runs in the bare system, which sees $AWAY.
in_system() {
	FINELOCK_CACHE=$AWAY in_root --admin env -C / -u FINELOCK_CACHE "$@"
}

# boot_installed COMMAND: a guest with only what the system has installed.
boot_installed() {
	rm -rf "$SCRATCH/modules"
	mkdir "$SCRATCH/modules"
	cp -r "$SYSTEM/usr/lib/modules/$RELEASE"/{updates,modules.dep} "$SCRATCH/modules/"
	succeeds job 'rm /finelock.ko && modprobe finelock && finelock run --json' LOAD=0 \
		FILES="$SCRATCH/modules:/lib/modules/$RELEASE $SYSTEM$1:/usr/bin/finelock ${*:2}"
	grep -E '"verdict": *"pass"' <<<"$OUT"
}

the_package_installs_through_dkms() {
	project_make deb OUT="$AWAY"
	ROOT=$SYSTEM bootstrap_root
	in_system apt-get update
	in_system apt-get install --yes kmod "linux-headers-$RELEASE"
	# As installing the kernel itself would. DKMS updates only an index that exists.
	in_system depmod "$RELEASE"
	in_system apt-get install --yes "$AWAY"/finelock_*.deb || {
		cat "$SYSTEM"/var/lib/dkms/finelock/*/build/make.log
		false
	}
	in_system dkms status | grep -F "$RELEASE" | grep installed
}

the_packaged_module_and_command_run() {
	boot_installed /usr/bin/finelock
	# DKMS and cargo each keep the version in a file of their own.
	[[ $(in_system finelock --version) == "finelock $(in_system dpkg-query --show finelock | cut -f 2)" ]]
}

the_package_has_its_manuals_and_no_made_up_address() {
	succeeds in_root dpkg-deb --contents "$AWAY"/finelock_*.deb
	for file in man1/finelock{,-run}.1.gz completions/finelock vendor-completions/_finelock finelock.fish; do
		grep -F "$file" <<<"$OUT"
	done
	succeeds in_root dpkg-deb --field "$AWAY"/finelock_*.deb Maintainer
	[[ $OUT == *finelock* && $OUT != *localhost* ]]
}

the_examples_build_against_the_package() {
	local examples=("$PROJECT"/Documentation/examples/*/Kbuild) example
	((${#examples[@]}))
	for example in "${examples[@]%/Kbuild}"; do
		in_system cp -r "$example" /tmp/
		in_system make -C "$DEBIAN_KDIRS/$RELEASE" M="/tmp/${example##*/}" FINELOCK=/usr/share/finelock \
			KBUILD_EXTRA_SYMBOLS=/usr/share/finelock/Module.symvers modules
	done
}

removing_the_package_removes_the_module() {
	in_system dpkg --remove finelock
	[[ -z $(find "$SYSTEM/usr" -name 'finelock*') ]]
}

a_clone_runs() {
	git clone --quiet "file://$PROJECT" "$AWAY/clone"
	succeeds make -C "$AWAY/clone" run ARGS=duration_ms=100
	grep -E '^verdict: +pass$' <<<"$OUT"
}

a_clone_installs_with_one_command() {
	local libraries
	in_system make -C "$AWAY/clone" install RELEASE="$RELEASE"
	ls "$SYSTEM"/usr/local/share/finelock/{Module.symvers,include/finelock.h,rust/api.rs}
	# This one is linked against the system's C library, which busybox does without.
	libraries=$(in_system ldd /usr/local/bin/finelock | grep -o '/[^ ]*' | while read -r library; do
		echo "$SYSTEM$(in_system realpath "$library" </dev/null):$library"
	done | xargs)
	boot_installed /usr/local/bin/finelock "$libraries"
}

run_cases the_package_installs_through_dkms the_packaged_module_and_command_run \
	the_package_has_its_manuals_and_no_made_up_address \
	the_examples_build_against_the_package removing_the_package_removes_the_module \
	a_clone_runs a_clone_installs_with_one_command
