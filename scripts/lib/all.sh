# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The opening of every script that works with the cached toolchain.

set -euo pipefail
shopt -s inherit_errexit nullglob
# shellcheck source=scripts/lib/common.sh
. "${BASH_SOURCE[0]%/*}/common.sh"
# shellcheck source=scripts/lib/root.sh
. "$PROJECT/scripts/lib/root.sh"
# shellcheck source=scripts/lib/flavour.sh
. "$PROJECT/scripts/lib/flavour.sh"

# `make clean` claims the checkout, so it takes nothing from under another target.
exec {checkout}<"$PROJECT"
flock --shared "$checkout"
