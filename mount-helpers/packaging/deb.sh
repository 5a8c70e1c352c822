#!/bin/bash
# Packs the built programs as build/vintagefs_VERSION_ARCHITECTURE.deb.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
PREFIX=/usr DESTDIR=$root mount-helpers/packaging/install.sh install >/dev/null

programs=("$root"/usr/bin/{vintagefs,vintage-disk,vintage-emu,*.vintagefs})
strip "${programs[@]}"
strip --strip-debug "$root/usr/lib/libvintagefs.a"
gzip -9n "$root"/usr/share/man/man*/*

# dpkg-shlibdeps wants to stand in a source package.
mkdir "$work/debian" "$root/DEBIAN"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "${programs[@]}" 2>/dev/null)
version=$(build/vintage-disk --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)

cat >"$root/DEBIAN/control" <<CONTROL
Package: vintagefs
Version: $version
Architecture: $architecture
Maintainer: The vintagefs authors
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: ${libraries#shlibs:Depends=}, fuse3
Recommends: libarchive13
Suggests: rsync, xdg-utils
Section: otherosfs
Priority: optional
Description: mount and boot LDOS, M/OS-80, CP/M-86 and 86-DOS floppy images
 Shows a vintage disk image as a live folder, and boots the same image in an
 emulator at the same time. Includes mkfs, fsck, an image tool and a C library.
CONTROL

package=build/vintagefs_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >/dev/null
echo "Made $package"
