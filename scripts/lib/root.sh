# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The private Debian root that holds the kernel's toolchain and QEMU.

ROOT=$CACHE/root
SUITE=trixie
KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

# Sets AS_ROOT to a command prefix that may mount and chroot, and PRIVILEGE to
# what that asks of the user.
choose_privilege() {
	local name
	# shellcheck disable=SC2034 # PRIVILEGE is for the caller.
	if ((EUID == 0)); then
		unshare --mount true 2>/dev/null ||
			die "root may not mount here, for want of CAP_SYS_ADMIN. Start the container with" \
				"'--cap-add SYS_ADMIN --security-opt apparmor=unconfined', or with --privileged."
		AS_ROOT=()
		PRIVILEGE="Runs as root, as you are."
	elif unshare --map-auto --map-root-user unshare --mount true 2>/dev/null; then
		AS_ROOT=(unshare --map-auto --map-root-user)
		PRIVILEGE="Needs no root: it works in a user namespace."
	else
		# Not every sudo can preserve the environment.
		AS_ROOT=(sudo env)
		for name in TERM http_proxy https_proxy no_proxy SSL_CERT_FILE "${!FINELOCK_@}"; do
			[[ ! -v $name ]] || AS_ROOT+=("$name=${!name}")
		done
		PRIVILEGE="Needs root, through sudo: this account has no user namespace with subordinate ids."
	fi
}

in_root() {
	"$PROJECT/scripts/in-root" "$@"
}

# The host's own Debian mirror, unless FINELOCK_MIRROR names another.
debian_mirror() {
	local mirror=${FINELOCK_MIRROR-}
	if [[ -z $mirror ]] && command -v apt-get >/dev/null; then
		# shellcheck disable=SC2016 # The $(...) is apt's.
		mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' |
			grep -m 1 -E '^https?://.*/debian/?$' || true)
	fi
	echo "${mirror:-http://deb.debian.org/debian}"
}

# A host that works from a snapshot of Debian has told its apt to take old indexes.
host_apt_policy() {
	apt-config dump Acquire::Check-Valid-Until 2>/dev/null | grep . || echo 'Acquire::Check-Valid-Until "true";'
}

# side_apt FOLDER SOURCE-LINE: sets `apt` to a prefix under which apt's tools work in
# FOLDER, and see only that source. The root's own lists and packages are left alone.
side_apt() {
	mkdir -p "$1/lists/partial"
	echo "$2" >"$1/sources.list"
	cat >"$1/apt.conf" <<-END
		Dir { Etc::SourceList "$1/sources.list"; State::Lists "$1/lists"; State::status "/dev/null"; Cache "$1"; };
		$(host_apt_policy)
	END
	apt=(in_root env -C "$1" APT_CONFIG="$1/apt.conf")
	"${apt[@]}" apt-get update
}

have_root() {
	[[ -e $ROOT/.bootstrapped ]]
}

have_bootstrapper() {
	command -v mmdebstrap >/dev/null && [[ -e $KEYRING ]]
}

# The one thing that is installed on the host itself. sudo may ask for a password.
install_bootstrapper() {
	local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
	command -v apt-get >/dev/null ||
		die "install mmdebstrap, apt and Debian's archive keyring ($KEYRING), then try again"
	((EUID == 0)) || apt=(sudo "${apt[@]}")
	"${apt[@]}" update || say "going on with the package lists that the host has"
	"${apt[@]}" install --yes --no-install-recommends mmdebstrap debian-archive-keyring gpg uidmap >/dev/null
}

bootstrap_root() {
	local mirror
	mirror=$(debian_mirror)
	"${AS_ROOT[@]}" rm -rf --one-file-system "$ROOT"
	"${AS_ROOT[@]}" unshare --mount mmdebstrap --verbose --mode=root --variant=apt \
		--keyring="$KEYRING" \
		--include=ca-certificates,xz-utils --skip=cleanup/apt/lists \
		--aptopt='APT::Install-Recommends "false"' \
		--aptopt='APT::Sandbox::User "root"' \
		--aptopt='Acquire::Retries "3"' \
		--aptopt="$(host_apt_policy)" \
		--dpkgopt=force-unsafe-io \
		--dpkgopt='path-exclude=/usr/share/doc/*' \
		--dpkgopt='path-exclude=/usr/share/locale/*' \
		"$SUITE" "$ROOT" \
		"deb $mirror $SUITE main" "deb $mirror $SUITE-backports main"
	"${AS_ROOT[@]}" touch "$ROOT/.bootstrapped"
}

# missing_packages NAME...: prints those that the root lacks.
missing_packages() {
	local name
	for name; do
		grep -qsxF -- "$name" "$ROOT/.packages" || echo "$name"
	done
}

# apt keeps what it has downloaded, so this resumes where it was cut off.
install_packages() {
	in_root --admin dpkg --configure --pending || true
	in_root --admin apt-get install --yes --fix-broken
	in_root --admin apt-get install --yes "$@"
	in_root --admin find /var/cache/apt/archives -name '*.deb' -delete
	printf '%s\n' "$@" | in_root --admin tee -a /.packages >/dev/null
}
