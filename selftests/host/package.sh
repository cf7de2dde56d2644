#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The package, across a kernel upgrade, and a clone each go from a bare Debian
# system to the README's commands. They are installed by a user with sudo, in a
# chroot. That system then boots its own kernel and systemd, with no network.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/lib/qemu.sh
. "$PROJECT/scripts/lib/qemu.sh"

AWAY=$(mktemp -d "$CACHE/package-test.XXXXXX")
SYSTEM=$AWAY/root
chmod 755 "$AWAY"
choose_privilege
trap '"${AS_ROOT[@]}" rm -rf --one-file-system "$AWAY" "$SCRATCH"' EXIT

# Runs in the system, which sees $AWAY.
in_system() {
	FINELOCK_CACHE=$AWAY in_root --admin env -C / -u FINELOCK_CACHE "$@"
}

as_user() {
	in_system runuser -u tester -- "$@"
}

# release RANK: the newest that can be installed, of the newest series or of an earlier one.
release() {
	local names
	names=$(in_system apt-cache pkgnames linux- | grep -E -- "-(image|headers)-[0-9].*-cloud-$DEBIAN_ARCH$")
	cut -d - -f 3- <<<"$names" | sort -rV | uniq -d | awk -F . '!seen[$1, $2]++' | sed -n "$1p"
}

install_kernel() {
	as_user sudo apt-get install --yes -t "$SUITE-backports" linux-{image,headers}-"$1" || {
		cat "$SYSTEM"/var/lib/dkms/finelock/*/build/make.log
		false
	}
}

# boots_and_runs RELEASE CPUS: the script on stdin, as the user.
boots_and_runs() {
	local APPEND='' ICOUNT='' ACCEL='' QEMU=("${QEMU[@]}")
	{ cat && echo "echo all done on \$(uname -r); sleep 1"; } | in_system tee /home/tester/job
	in_system tee /etc/systemd/system/readme.service <<-'END'
		[Unit]
		After=multi-user.target
		SuccessAction=poweroff-force
		FailureAction=poweroff-force
		[Service]
		Type=oneshot
		User=tester
		WorkingDirectory=~
		StandardOutput=journal+console
		ExecStart=sh -e job
	END
	in_root --admin mkfs.ext4 -qF -d "$SYSTEM" "$AWAY/disk" 6G
	add_accelerator
	in_root --admin timeout 3600 "${QEMU[@]}" -smp "$2" -m 1024 -serial "file:$AWAY/console" \
		-kernel "$SYSTEM/boot/vmlinuz-$1" -initrd "$SYSTEM/boot/initrd.img-$1" -drive "file=$AWAY/disk,format=raw,if=virtio" \
		-append "console=$CONSOLE root=/dev/vda rw quiet panic=-1 systemd.wants=readme.service $APPEND"
	cat "$AWAY/console"
	awk -f "$PROJECT/scripts/kernel-reports.awk" "$AWAY/console"
	grep -F "all done on $1" "$AWAY/console"
}

# readme_works RELEASE
readme_works() {
	boots_and_runs "$1" 2 <<-'END'
		sudo modprobe finelock
		echo 'algo=fine-spinlock cpus=0-1' | sudo tee /sys/kernel/debug/finelock/run
		sudo grep -x 'violations: 0' /sys/kernel/debug/finelock/result
		sudo finelock sweep tree --threads 1 --repeat 1
		finelock report
		test -s report.html
		sudo modprobe -r finelock
	END
}

the_package_installs_through_dkms() {
	"$PROJECT/scripts/setup" e2fsprogs
	# Neither may show in the package.
	chmod g+s "$AWAY"
	(umask 077 && git clone --quiet "file://$PROJECT" "$AWAY/clone")
	make -C "$AWAY/clone" deb OUT="$AWAY"
	chmod g-s "$AWAY"
	ROOT=$SYSTEM bootstrap_root
	in_system apt-get update
	in_system apt-get install --yes systemd-sysv udev passwd sudo initramfs-tools
	in_system useradd --create-home tester
	printf '%s\n' 'tester ALL=NOPASSWD: ALL' 'Defaults env_keep += "*_proxy CARGO_HTTP_CAINFO"' |
		in_system tee /etc/sudoers.d/tester
	install_kernel "$(release 2)"
	as_user sudo apt-get install --yes --solver 3.0 --no-strict-pinning "$AWAY"/finelock_*.deb
	in_system dkms status | grep -F "$(release 2)" | grep installed
	# DKMS and cargo each keep the version in a file of their own.
	[[ $(in_system finelock --version) == "finelock $(in_system dpkg-query --show finelock | cut -f 2)" ]]
}

the_package_works_before_and_after_a_kernel_upgrade() {
	install_kernel "$(release 1)"
	readme_works "$(release 2)"
	readme_works "$(release 1)"
}

the_package_has_its_manuals_the_usual_modes_and_no_made_up_address() {
	succeeds in_root dpkg-deb --contents "$AWAY"/finelock_*.deb
	for file in man1/finelock{,-run}.1.gz completions/finelock vendor-completions/_finelock finelock.fish; do
		grep -F "$file" <<<"$OUT"
	done
	[[ $(cut -c 1-10 <<<"$OUT" | sort -u | xargs) == "-rw-r--r-- -rwxr-xr-x drwxr-xr-x" ]]
	succeeds in_root dpkg-deb --field "$AWAY"/finelock_*.deb Maintainer
	[[ $OUT == *finelock* && $OUT != *localhost* ]]
}

the_examples_build_against_the_package() {
	local examples=("$PROJECT"/Documentation/examples/*/Kbuild) example
	((${#examples[@]}))
	for example in "${examples[@]%/Kbuild}"; do
		in_system cp -r "$example" /tmp/
		in_system make -C "$DEBIAN_KDIRS/$(release 1)" M="/tmp/${example##*/}" FINELOCK=/usr/share/finelock \
			KBUILD_EXTRA_SYMBOLS=/usr/share/finelock/Module.symvers modules
	done
}

removing_the_package_removes_the_module() {
	in_system dpkg --remove finelock
	[[ -z $(find "$SYSTEM/usr" -name 'finelock*') ]]
}

a_clone_runs() {
	succeeds make -C "$AWAY/clone" run ARGS=duration_ms=100
	need_contention
	grep -E '^verdict: +pass$' <<<"$OUT"
}

a_clone_installs_with_one_command() {
	as_user sudo make -C "$AWAY/clone" install RELEASE="$(release 1)"
	ls "$SYSTEM"/usr/local/share/finelock/{Module.symvers,include/finelock.h,rust/api.rs}
	readme_works "$(release 1)"
}

# The test modules are first built here, which takes an emulated guest a quarter of an hour.
the_selftests_pass_on_the_installed_system() {
	in_system cp -a "$AWAY/clone" /home/tester/finelock
	in_system make -C /home/tester/finelock/selftests KDIR="/lib/modules/$(release 1)/build" OUTPUT="$DEBIAN_KDIRS/selftests"
	boots_and_runs "$(release 1)" 4 <<<'sudo make -C finelock kselftest'
	grep -F 'unload modules, take CPUs offline' "$AWAY/console"
	grep -F 'ok 1 the test module loads' "$AWAY/console"
	grep -E ' [0-9]{3,} passed, 0 failed' "$AWAY/console"
}

run_cases the_package_installs_through_dkms the_package_works_before_and_after_a_kernel_upgrade \
	the_package_has_its_manuals_the_usual_modes_and_no_made_up_address \
	the_examples_build_against_the_package removing_the_package_removes_the_module \
	a_clone_runs a_clone_installs_with_one_command the_selftests_pass_on_the_installed_system
