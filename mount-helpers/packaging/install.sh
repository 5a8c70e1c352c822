#!/bin/bash
# Installs or removes the built programs and their files, under $DESTDIR$PREFIX.
# One list serves both, so that nothing is left behind.
set -euo pipefail
cd "$(dirname "$0")/../.."

action=$1
prefix=${PREFIX:-/usr/local}
prefix=${prefix%/}
destdir=${DESTDIR:-}

# place MODE SOURCE TARGET, with TARGET below the prefix
place() {
    if [[ $action == install ]]; then
        install -D -m "$1" "$2" "$destdir$prefix/$3"
    else
        rm -f "$destdir$prefix/$3"
    fi
}

# link TARGET NAME, with an absolute NAME
link() {
    if [[ $action == install ]]; then
        [[ -d $(dirname "$destdir$2") ]] || install -d "$(dirname "$destdir$2")"
        ln -sfn "$1" "$destdir$2"
    elif [[ $(readlink "$destdir$2") == "$1" ]]; then
        rm "$destdir$2"
    fi
}

# The same, for a name that another program may have taken.
link_if_free() {
    if [[ $action != install || ! -e $destdir$2 ]]; then
        link "$@"
    fi
}

# place_template SOURCE TARGET
place_template() {
    local version text
    version=$(sed -n 's/^#define VFS_VERSION "\(.*\)"/\1/p' fslib/vintagefs.h)
    text=$(<"$1")
    text=${text//@VERSION@/"$version"}
    place 644 <(printf '%s\n' "${text//@PREFIX@/"$prefix"}") "$2"
}

helpers=(mount.vintagefs umount.vintagefs mkfs.vintagefs fsck.vintagefs)

# Users work on their own images, so every program goes on their PATH.
for program in vintagefs vintage-disk vintage-emu "${helpers[@]}"; do
    place 755 "build/$program" "bin/$program"
    place 644 mount-helpers/completion.bash "share/bash-completion/completions/$program"
done
place 755 mount-helpers/desktop/vintagefs-open.sh bin/vintagefs-open
for program in "${helpers[@]}"; do
    link "../bin/$program" "$prefix/sbin/$program"
done
# umount(8) takes the type to be fuse.vintagefs or just fuse, depending on how it is called.
link ../bin/umount.vintagefs "$prefix/sbin/umount.fuse.vintagefs"
link_if_free ../bin/umount.vintagefs "$prefix/sbin/umount.fuse"
# Both look for their helpers in /sbin alone. With the prefix /usr, that is /usr/sbin.
if [[ $prefix == /usr/local ]]; then
    link "$prefix/bin/mount.vintagefs" /sbin/mount.vintagefs
    link "$prefix/bin/umount.vintagefs" /sbin/umount.fuse.vintagefs
    link_if_free "$prefix/bin/umount.vintagefs" /sbin/umount.fuse
fi

place 644 build/libvintagefs.a lib/libvintagefs.a
place 644 fslib/vintagefs.h include/vintagefs.h
place_template mount-helpers/packaging/vintagefs.pc.in lib/pkgconfig/vintagefs.pc

for page in mount-helpers/man/*; do
    place_template "$page" "share/man/man${page##*.}/${page##*/}"
done
for page in README.md docs/*.svg docs/*/*.md; do
    place 644 "$page" "share/doc/vintagefs/$page"
done
place 644 LICENSE share/doc/vintagefs/copyright
place 644 mount-helpers/desktop/vintagefs.xml share/mime/packages/vintagefs.xml
place 644 mount-helpers/desktop/vintagefs.desktop share/applications/vintagefs.desktop

if [[ $action == uninstall && -d $destdir$prefix/share/doc/vintagefs ]]; then
    find "$destdir$prefix/share/doc/vintagefs" -type d -empty -delete
fi

# A package's triggers do this for it. Desktops read these caches only from their data folders.
if [[ -z $destdir && ($prefix == /usr || $prefix == /usr/local || $prefix == "${HOME:-}/.local") ]]; then
    update-mime-database "$prefix/share/mime" &>/dev/null || true
    update-desktop-database "$prefix/share/applications" &>/dev/null || true
fi

if [[ $action == install ]]; then
    echo "Installed under $destdir$prefix."
    if [[ $prefix != /usr && $prefix != /usr/local ]]; then
        echo "For mount -t vintagefs and fstab: ln -s $prefix/bin/mount.vintagefs /sbin/"
        echo "For an umount that waits: ln -s $prefix/sbin/umount.fuse* /sbin/"
    fi
fi
