#!/bin/bash
# usage: sandbox.sh WORK deb|make
# Installs vintagefs on a throw-away overlay of this system, hides the checkout, and runs
# installed.sh as root and as an ordinary user. No file or process outlasts the namespaces.
set -euo pipefail

if [[ $1 != --inside ]]; then
    exec unshare --mount --pid --kill-child --mount-proc "$0" --inside "$@"
fi
shift

# The namespace has copies of other tests' mounts, which would keep their daemons from ending.
while read -r folder; do
    umount --lazy --no-canonicalize "$(printf '%b' "$folder")" || true
done < <(findmnt --raw --noheadings --types fuse.vintagefs --output TARGET)

work=$1
checkout=$(cd "$(dirname "$0")/../.." && pwd)
nobody=65534

cp "$work/list.c" "$work.list.c"
mount -t tmpfs -o mode=755 scratch "$work"
mv "$work.list.c" "$work/list.c"
for folder in /usr /etc /var/lib/dpkg /var/log /var/cache; do
    mkdir -p "$work/upper$folder" "$work/spare$folder"
    mount -t overlay overlay "$folder" \
        -o "lowerdir=$folder,upperdir=$work/upper$folder,workdir=$work/spare$folder"
done
# As a booted system has them; containers often lack the one and leave the other to root.
[[ -e /etc/mtab ]] || ln -s /proc/self/mounts /etc/mtab
cp -a /dev/fuse "$work/fuse"
chmod 666 "$work/fuse"
mount --bind "$work/fuse" /dev/fuse

export PATH=/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin
unset XDG_STATE_HOME
# A daemon that is given no HOME keeps its state in the one that the password file names.
sed -i -E "s|^(root(:[^:]*){4}):[^:]*|\1:$work/home0|" /etc/passwd
if [[ $2 == deb ]]; then
    make -C "$checkout" deb
    dpkg --no-triggers -i "$checkout"/build/vintagefs_*.deb
else
    make -C "$checkout" install
fi

cp "$checkout/tests/e2e/installed.sh" "$work"
mount -t tmpfs hidden "$checkout"
for user in 0 $nobody; do
    home=$work/home$user
    install -d -o "$user" -g "$user" "$home"
    cp "$work/list.c" "$home"
    echo "$home/disk.imd $home/mnt vintagefs user,noauto,nofail,x-gvfs-show 0 0" >>/etc/fstab
    (cd "$home" && HOME=$home setpriv --reuid "$user" --regid "$user" --clear-groups \
        bash "$work/installed.sh")
done
umount "$checkout"

if [[ $2 == deb ]]; then
    dpkg --no-triggers --purge vintagefs
else
    make -C "$checkout" uninstall
fi
left=$(find "$work/upper/usr" \( -type f -o -type l \) -printf '%P\n' | grep vintage || true)
[[ -z $left ]] || { echo "left behind: $left" && exit 1; }
