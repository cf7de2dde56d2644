# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Compiles a folder's modules once more, for the checker, and links them into one
# image. rust/host/check-c/port has the headers that say how each access is ordered.

PORT=$PROJECT/rust/host/check-c/port

# The kernel's own code that a lock may call. The port stands in for the rest.
KERNEL_FILES=(
	kernel/sched/{wait,swait,wait_bit,completion}.c
	kernel/locking/{spinlock.c,qrwlock.c,semaphore.c,rwsem.c,lock_events.h,lock_events_list.h}
	lib/{find_bit,llist,refcount}.c
)

# to_assembly FOLDER FILE.s...: as Kbuild compiles them, less what needs a running kernel.
to_assembly() {
	local flags=(
		-include finelock_check.h -gdwarf-4 -g2 -fno-stack-protector -fno-ipa-ra -fno-inline-atomics
		-fno-jump-tables -ftrivial-auto-var-init=uninitialized
		-mindirect-branch=keep -mfunction-return=keep -w -I"$headers"
	)
	kbuild --silent M="$1" PWD="$1" FINELOCK="${headers%/include}" KCFLAGS="${flags[*]}" \
		NOSTDINC_FLAGS="-nostdinc -I$PORT/include" CC_FLAGS_FTRACE= CONFIG_UBSAN= "${@:2}"
}

# Compiles the port and KERNEL_FILES, which are the same for every lock, and leaves them in library.a.
build_library() (
	local folder=$OUTPUT/check-library inputs files
	hold "$folder"
	inputs=$({
		stat -c %z "$FLAVOUR/ready"
		find "$PORT" "$PROJECT/include/finelock_lab.h" "${BASH_SOURCE[0]}" -type f -exec cksum {} + | sort
	} | cksum)
	if ! grep -qsxF "$inputs" "$folder/inputs"; then
		say "compiling the checker's part of the kernel ..."
		rm -rf "${folder:?}"/*
		cp -r "$PORT"/* "${KERNEL_FILES[@]/#/$FLAVOUR/source/}" "$folder"
		files=("$folder"/*.c)
		files=("${files[@]##*/}")
		to_assembly "$folder" "${files[@]/%.c/.s}"
		in_root env -C "$folder" gcc -c "${files[@]/%.c/.s}"
		# Only the stand-ins have variables that a trace names.
		in_root find "$folder" -name '*.o' ! -name stand_ins.o -exec strip --strip-debug {} +
		in_root ar rc "$folder/library.a" "$folder"/*.o
		echo "$inputs" >"$folder/inputs"
	fi
	cp "$folder/library.a" "$image_folder/"
)

# Lists each statement of inline assembly in a section, by the comments that gcc puts around it.
mark_inline_assembly() {
	awk '
		/^# [0-9]+ ".*" 1$/ { print ".Lasm_start" ++count ":" }
		{ print }
		/^# 0 "" 2$/ {
			print ".Lasm_end" count ": .pushsection .inline_asm, \"a\""
			print ".quad .Lasm_start" count ", .Lasm_end" count "; .popsection"
		}'
}

# Gives a page to each symbol that nm has listed.
reserve_unseen() {
	echo '.section .unseen, "aw", @nobits'
	awk '{ print ".globl " $NF "; .size " $NF ", 4096; " $NF ": .skip 4096" }'
}

# add_module SOURCE MODULE.o: its C, with only its exports left global, as insmod has it.
add_module() {
	local source=$1 name=${2##*/} object file files=() marked=()
	while read -r object; do
		[[ ! -e $source/${object%.o}.c ]] || files+=("${object%.o}.s")
	done <"$source/${2%.o}.mod"
	((${#files[@]})) || return 0
	to_assembly "$source" "${files[@]#./}"
	for file in "${files[@]}"; do
		marked+=("$image_folder/$name.${#marked[@]}.s")
		mark_inline_assembly <"$source/$file" >"${marked[-1]}"
	done
	in_root gcc -nostdlib -r -o "$image_folder/$name" "${marked[@]}"
	in_root objcopy --keep-global-symbols="$image_folder/exports" "$image_folder/$name"
	objects+=("$image_folder/$name")
}

# build_lock_image FOLDER: from FOLDER/source, which has been built, makes FOLDER/check/image.
build_lock_image() {
	local image_folder=$1/check headers=$1/prefix/share/finelock/include module objects=() link
	rm -rf "$image_folder"
	mkdir -p "$image_folder"
	# With no name at all, objcopy would keep every one.
	{ echo check_boot && cut -f 2 "$1/source/Module.symvers"; } >"$image_folder/exports"

	build_library
	while read -r module; do
		add_module "$1/source" "$(grep -m 1 -E "(^|/)${module%.ko}\.o$" "$1/source/modules.order")" </dev/null
	done <"$1/ko/order"
	objects+=("$image_folder/library.a")

	link=(in_root ld -T "$PORT/link.lds" -z noexecstack --no-warn-rwx-segments -o "$image_folder/image")
	"${link[@]}" --unresolved-symbols=ignore-all --emit-relocs "${objects[@]}"
	in_root nm --undefined-only "$image_folder/image" | reserve_unseen | in_root as -o "$image_folder/unseen.o"
	"${link[@]}" "${objects[@]}" "$image_folder/unseen.o"
}
