# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# QEMU's command line, from SMP, SMT, MEM, NUMA, ICOUNT and ACCEL.

case $ARCH in
# With five-level paging, KASAN now and then takes a good address for a wild one at boot.
# Told of fast string instructions, the kernel copies by the byte, which is slow to emulate.
x86_64) MACHINE=pc CONSOLE=ttyS0 EMULATED_CPU=max,la57=off,erms=off,fsrm=off ;;
# Emulating the architected pointer authentication would be most of the work.
arm64) MACHINE=virt,gic-version=max CONSOLE=ttyAMA0 EMULATED_CPU=max,pauth-impdef=on ;;
esac
QEMU=("qemu-system-$CPU" -machine "$MACHINE" -nodefaults -display none -nic none -no-reboot -kernel "$FLAVOUR/vmlinuz")

# /dev/kvm can be there and yet run no guest, or run one slower than emulation.
# So boot the kernel as far as its search for a root, once for each host boot.
kvm_works() {
	local verdict
	[[ $ARCH == "$HOST_ARCH" && -w /dev/kvm ]] || return 1
	verdict=$CACHE/kvm/$(</proc/sys/kernel/random/boot_id)
	if [[ ! -s $verdict ]]; then
		mkdir -p "$CACHE/kvm"
		in_root timeout --foreground -s KILL 6 "${QEMU[@]}" -accel kvm -cpu host -smp 2 -m 512 -serial stdio \
			-append "console=$CONSOLE quiet panic=-1" </dev/null 2>&1 |
			grep -c 'Kernel panic.*\(root fs\|init\)' >"$verdict.$$" || true
		mv "$verdict.$$" "$verdict"
	fi
	(($(<"$verdict")))
}

# emulate THREADS
emulate() {
	QEMU+=(-accel "tcg,thread=$1" -cpu "$EMULATED_CPU")
	# An emulated AMD CPU cannot tell its kernel which threads share a core.
	[[ $ARCH != x86_64 || ${SMT:-1} == 1 ]] || QEMU[-1]+=,vendor=GenuineIntel
	# On a busy host x86 would take its timers for broken, and panic or turn to a slow clock.
	[[ $ARCH != x86_64 ]] || APPEND="no_timer_check tsc=reliable $APPEND"
}

add_accelerator() {
	if [[ -n $ICOUNT ]]; then
		emulate single
		QEMU+=(-icount "shift=0,sleep=off")
	elif [[ $ACCEL == kvm ]] || { [[ -z $ACCEL ]] && kvm_works; }; then
		QEMU+=(-accel kvm -cpu host)
	else
		# A host thread for each CPU, so that the host's store buffers show.
		emulate multi
	fi
}

# Shares the CPUs and the memory out among NUMA nodes, each a socket.
add_processors() {
	local node each=$((SMP / NUMA))
	QEMU+=(-smp "$SMP,sockets=$NUMA,threads=$SMT" -m "$((MEM / NUMA * NUMA))")
	((NUMA > 1)) || return 0
	for ((node = 0; node < NUMA; node++)); do
		QEMU+=(
			-object "memory-backend-ram,id=memory$node,size=$((MEM / NUMA))M"
			-numa "node,memdev=memory$node,cpus=$((node * each))-$((node * each + each - 1))"
		)
	done
}

# add_port FILE: what the guest writes to its next /dev/hvcN arrives in FILE. It is a console, as
# a plain port that has been suspended can miss the news that it is still open, and then blocks.
add_port() {
	QEMU+=(-chardev "file,id=${1##*/},path=$1" -device "virtconsole,chardev=${1##*/}")
}
