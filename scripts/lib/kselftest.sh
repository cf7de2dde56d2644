# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Installs selftests as the kernel does, and decides which guests run them.
#
# Selftests share one guest. A test that needs another machine asks for it in its
# header, and shares that with the tests that have the same line:
#
#	# guest: shared
#	# guest: SMP=8
#	# guest: KERNEL=debug GUEST_ENV=CASE=abba
#	# guest: LONG=1 MEM=256
#
# "shared" keeps it in the shared guest too. KERNEL= limits a line to those flavours,
# with commas between them, and LONG=1 to make test-all. Each guest has the finelock
# command, and in /modules those of TEST_MODULES.

# install_runner FOLDER
install_runner() {
	local from=$FLAVOUR/source/tools/testing/selftests
	mkdir -p "$1/kselftest"
	cp "$from/run_kselftest.sh" "$1/"
	cp "$from"/kselftest/{runner.sh,ktap_helpers.sh,prefix.pl,module.sh} "$1/kselftest/"
}

# install_selftests FOLDER
install_selftests() (
	local make=(
		in_root make --silent -C "$PROJECT/selftests" KDIR= OUTPUT="$OUTPUT/selftests"
		INSTALL_PATH="$1/finelock" CC="${TOOL_PREFIX}gcc" USERLDFLAGS=-static
	)
	hold "$OUTPUT/selftests"
	install_runner "$1"
	"${make[@]}" install
	"${make[@]}" emit_tests >"$1/kselftest-list.txt"
)

is_wanted() {
	[[ -z ${TESTS-} || " ${TESTS//.sh/} " == *" ${1%.sh} "* ]]
}

# guests_for FILE: a line for each guest that the test asks for in its "# guest:"
# lines and that suits this run: "shared", or variables for scripts/vm.
guests_for() {
	local lines line kernels
	lines=$(grep -I '^# guest: ' "$1" | cut -d ' ' -f 3-) || lines=shared
	while read -r line; do
		kernels=$(grep -oP '\bKERNEL=\K\S+' <<<"$line") || kernels=$KERNEL
		[[ ,$kernels, == *,$KERNEL,* ]] || continue
		[[ " $line " != *" LONG=1 "* || -n ${FINELOCK_LONG-} ]] || continue
		echo "${line/KERNEL=$kernels/KERNEL=$KERNEL}"
	done <<<"$lines"
}
