#!/bin/bash
# Makes a disk, mounts it and boots it. Files go both ways while both run, and rsync backs them up.
# FAMILY is 86dos (the default), ldos, mos80 or cpm86.
set -euo pipefail

PATH="$(cd "$(dirname "$0")/.." && pwd)/build:$PATH"
family=${FAMILY:-86dos}
image=demo.imd
type_hello="TYPE HELLO.TXT"
case $family in
86dos)
    title=86-DOS prompt=$'\n\nA:'
    write_reply=("COPY CON REPLY.TXT" "Hello from the guest" $'\x1a')
    replace_hello="COPY REPLY.TXT HELLO.TXT"
    ;;
ldos)
    title=LDOS prompt=$'\nLS-DOS Ready\n' image=demo.jv3 type_hello="LIST HELLO/TXT"
    write_reply=("BUILD REPLY/TXT" "Hello from the guest" $'\x03')
    replace_hello="COPY REPLY/TXT HELLO/TXT"
    ;;
mos80)
    title=M/OS-80 prompt=$'\nA.' program=GREET.COM
    write_reply=("GREET REPLY.TXT") replace_hello="GREET HELLO.TXT"
    ;;
cpm86)
    title=CP/M-86 prompt=$'\nA>' program=GREET.CMD
    write_reply=("GREET REPLY.TXT") replace_hello="GREET HELLO.TXT"
    ;;
*)
    echo "demo: there is no family $family; give FAMILY=ldos, mos80, cpm86 or 86dos" >&2
    exit 2
    ;;
esac

folder=$(mktemp -d)
export XDG_STATE_HOME="$folder/state"
emulator=

clean_up() {
    set +e # after a broken pipe, even cd fails
    cd /
    if [[ $emulator ]]; then
        kill "$emulator" 2>/dev/null || true
    fi
    fusermount3 -uzq "$folder/disk" || true
    rm -rf "$folder"
}
trap clean_up EXIT

say() {
    printf '\n# %s\n' "$1"
}

# Shows a command line, then runs it.
host() {
    printf '$ %s\n' "$1"
    eval "$1"
}

# Shows what the guest prints up to its next prompt, and leaves it in $answer.
await_prompt() {
    local character
    answer=
    until [[ $answer == *"$prompt" ]]; do
        IFS= read -r -N 1 -t 60 character <&"$screen"
        answer+=$character
    done
    answer=$1${answer%"$prompt"}
    answer=${answer%$'\n'}
    printf '    | %s\n' "${answer//$'\n'/$'\n    | '}"
}

# Types each argument as a line in the running guest. Break needs no Enter.
guest() {
    local lines
    printf -v lines '%s\n' "$@"
    printf '%s' "${lines/$'\x03\n'/$'\x03'}" >&"$keyboard"
    await_prompt "${prompt#"${prompt%%[[:alpha:]]*}"}"
}

# Prints a program that writes a greeting to the file that it is given: it deletes, creates, sets the
# record's address, writes and closes.
greeter() {
    local call='\x0e%b\x11%b\xcd\x05\x00' end='\xc3\x00\x00' text='\x2b\x01' block='\x5c\x00'
    if [[ $family == cpm86 ]]; then
        call='\xb1%b\xba%b\xcd\xe0' end='\xb1\x00\xb2\x00\xcd\xe0' text='\x29\x01'
        printf '\x01\x1a\x00\x00\x00\x40' # the header of one group, and then its base page
        head -c $((128 - 6 + 256)) /dev/zero
    fi
    # shellcheck disable=SC2059
    printf "$call" '\x13' "$block" '\x16' "$block" '\x1a' "$text" '\x15' "$block" '\x10' "$block"
    printf '%bHello from the guest\r\n' "$end"
    head -c 128 /dev/zero | tr '\0' '\032'
}

cd "$folder"
mkfifo keyboard screen

say "Make a blank $title floppy, mount it, and write a file on the host."
host "mkfs.vintagefs -t $family $image"
host "vintagefs -o text $image disk"
host "echo 'Hello from 1981' > disk/hello.txt"

say "Boot the mounted disk. It holds no system, so a built-in one starts, and keeps running."
printf '$ vintage-emu disk\n'
vintage-emu disk <keyboard >screen &
emulator=$!
exec {keyboard}>keyboard {screen}<screen
await_prompt ""
guest "DIR"
guest "$type_hello"

say "Edit the file on the host. The guest sees it at once."
host "sed -i 's/1981/the host/' disk/hello.txt"
guest "$type_hello"
[[ $answer == *"Hello from the host"* ]]

say "Write a file in the guest. The host sees it at once."
if [[ ${program-} ]]; then
    greeter >"$program"
    host "cp $program disk"
fi
guest "${write_reply[@]}"
host "ls disk"
host "cat disk/REPLY.TXT"
[[ $(<disk/REPLY.TXT) == "Hello from the guest" ]]

say "Back the disk up. A second run has nothing to copy."
host "rsync -aXi disk/ backup/"
host "rsync -aXi disk/ backup/"

say "After a change in the guest, rsync copies only that."
guest "$replace_hello"
host "rsync -aXi disk/ backup/"
host "diff -r disk backup"

say "End the guest, unmount, and check the disk."
exec {keyboard}>&-
wait "$emulator"
emulator=
host "vintagefs -u disk"
host "fsck.vintagefs -n $image"
