#!/bin/bash
# Uses an installed vintagefs as a user would. test_install.py runs it, as root and as an ordinary
# user, in a folder that holds list.c, with a line for disk.imd in fstab.
set -euxo pipefail

mkfs.vintagefs -t cpm86 -L WORK disk.imd
mkdir -p mnt
trap 'fusermount3 -uzq mnt || true' EXIT

vintagefs disk.imd mnt
echo hello >mnt/note.txt

# A file manager hears of another program's file. The monitor does not say when it is ready.
gio monitor --dir mnt >>heard &
touch heard
tries=0
until grep -q 'SEEN.TXT: created' heard; do
    ((++tries < 30))
    rm -f mnt/SEEN.TXT
    : >heard
    echo seen >seen.txt
    vintage-disk put disk.imd seen.txt
    sleep 0.5
done
kill $!
rm mnt/SEEN.TXT
vintagefs -u mnt

if ((EUID != 0)) && ! grep -q '^user_allow_other' /etc/fuse.conf; then
    said=$(vintagefs -o allow_other disk.imd made 2>&1) && exit 1
    [[ $said == *"must add the line user_allow_other"* && ! -e made ]]
fi

mount "$PWD/mnt"
[[ $(findmnt --noheadings --output SOURCE mnt) == "$PWD/disk.imd" ]]
sed -i s/hello/goodbye/ mnt/NOTE.TXT
umount "$PWD/mnt"

# umount(8) finds its helper however the folder is named.
for way in mnt "$PWD/mnt"; do
    vintagefs disk.imd mnt
    said=$(LIBMOUNT_DEBUG=cxt umount "$way" 2>&1)
    [[ ! -e mnt/NOTE.TXT && ! -e disk.imd.vfs-journal ]]
    ((EUID != 0)) || [[ $said == *"/sbin/umount.fuse"*"executed"* ]]
done

if ((EUID == 0)); then
    mount -t vintagefs -o ro,nofail,x-any.thing disk.imd mnt
    [[ $(<mnt/NOTE.TXT) == goodbye && ! -w mnt/NOTE.TXT ]]
    umount mnt
    mount -f -n -v -s -t vintagefs -o typo disk.imd mnt
    [[ ! -e mnt/NOTE.TXT ]]
    said=$(mount -t vintagefs -o typo disk.imd mnt 2>&1) && exit 1
    [[ $said == *typo* ]]
    fsck -t vintagefs -n "$PWD/disk.imd"
fi

fsck.vintagefs disk.imd
vintage-disk get disk.imd out
[[ $(<out/NOTE.TXT) == goodbye ]]
[[ $(echo DIR | vintage-emu --timeout 60 disk.imd) == *NOTE* ]]

# shellcheck disable=SC2046 # the flags are meant to be split
cc list.c $(pkg-config --cflags --libs vintagefs) -o list
[[ $(./list disk.imd) == "NOTE.TXT 8" ]]
