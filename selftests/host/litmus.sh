#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# herd7 judges `make check-lock`, on the kernel's litmus tests and on some from diy7. The checker
# must reach no outcome that the kernel's model forbids, and each that litmus/in-order.cat allows.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/lib/herd.sh
. "$PROJECT/scripts/lib/herd.sh"
"$PROJECT/scripts/setup" --herd

HERE=$PROJECT/selftests/host/litmus
MODEL=$FLAVOUR/source/tools/memory-model
EDGES='Rfe,Fre,Coe,Pod**,PosRR,DpAddrdR,DpAddrdW,DpDatadW,DpCtrldR,[Rfi,PodRR],[Rfi,DpAddrdR],[DpDatadW,Rfi,DpAddrdR]'

# generate SIZE THREADS COPIES: tests of each cycle of up to SIZE edges.
generate() {
	local cycles=cycles$1
	mkdir "$cycles"
	diy7 -arch C -mode critical -size "$1" -nprocs "$2" -ins 3 -safe "$EDGES" -name "diy$1-" -o "$cycles"
	awk -v folder=tests -v copies="$3" -v seed="$1" -f "$HERE/decorate.awk" "$cycles"/*.litmus
}

# outcomes MODEL
outcomes() {
	env -C "$MODEL" "$HERD/herd7" -conf linux-kernel.cfg -model "$1" "$PWD"/tests/*.litmus |
		awk -v watched=watched -f "$HERE/outcomes.awk" | sort
}

# compare GENERATION...: each is the arguments of generate.
compare() {
	local generation tests
	cd "$(mktemp -d -p "$SCRATCH")"
	mkdir tests
	grep -L rcu_ "$MODEL"/litmus-tests/*.litmus | xargs cp -t tests
	# shellcheck disable=SC2086 # Each is several words.
	for generation; do generate $generation; done
	tests=(tests/*.litmus)
	outcomes "$HERE/in-order.cat" >required
	outcomes linux-kernel.cat >allowed
	(($(wc -l <watched) == ${#tests[@]}))

	cp -rL "$HERE" folder
	awk -f "$HERE/to-c.awk" watched "${tests[@]}" >folder/litmus.c
	FINELOCK_LITMUS=1 project_make check-lock LOCK="$PWD/folder" | sort >reached
	comm -13 allowed reached | sed 's/$/ is reached, and forbidden/' >disagreements
	comm -23 required reached | sed 's/$/ is allowed, and not reached/' >>disagreements
	if [[ -s disagreements ]]; then
		cat "tests/$(cut -d ' ' -f 1 disagreements | sed -n 1p).litmus" disagreements
		false
	fi
	echo "# ${#tests[@]} tests, $(wc -l <reached) of $(wc -l <allowed) outcomes;" \
		"$(comm -23 allowed reached | cut -d ' ' -f 1 | uniq | wc -l) tests lack some" >&3
}

herd7_agrees_on_a_sample() {
	compare "4 2 3"
}

herd7_agrees_on_all() {
	compare "5 2 20" "6 4 2"
}

run_cases herd7_agrees_on_a_sample --long herd7_agrees_on_all
