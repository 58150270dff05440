#!/bin/sh
# Run the tests on the QGIS of another Debian release: chroot.sh SUITE [pytest arguments].
# Needs root. The chroot (about 3 GB) stays in CHROOTS, for the next run. MIRROR is optional.
set -eu
suite=$1
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${CHROOTS:-/var/tmp/panfuse-chroots}/$suite

inside() {
    # In a private namespace the mounts end with the command, whatever happens to it.
    # shellcheck disable=SC2016
    unshare --mount sh -c \
        'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot "$0" "$@"' \
        "$root" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 "$@"
}

if [ ! -e "$root/.bootstrapped" ]; then
    sh "$checkout/tools/need.sh" debootstrap debian-archive-keyring
    mkdir -p "$root"
    # An older debootstrap does not know newer names, but the script for sid serves them all.
    scripts=$(mktemp -d)
    cp -r /usr/share/debootstrap/. "$scripts"
    [ -e "$scripts/scripts/$suite" ] || ln -s sid "$scripts/scripts/$suite"
    DEBOOTSTRAP_DIR=$scripts debootstrap --variant=minbase "$suite" "$root" ${MIRROR:+"$MIRROR"}
    rm -r "$scripts"
    touch "$root/.bootstrapped"
fi

rm -rf "$root/project"
mkdir -p "$root/project/panfuse"
(cd "$checkout" && git ls-files -z -co --exclude-standard | xargs -0 cp --parents -t "$root/project/panfuse")
[ ! -d "$checkout/../shared" ] || cp -rH "$checkout/../shared" "$root/project/"

inside sh /project/panfuse/tools/need.sh qgis python3-qgis qgis-providers python3-scipy \
    python3-gdal gdal-bin libopenblas0-pthread git make bandit python3-pytest python3-hypothesis \
    python3-skimage python3-distributed python3-venv python3-pip python3-setuptools python3-wheel
# shellcheck disable=SC2016
inside QT_QPA_PLATFORM=offscreen sh -c 'cd /project/panfuse && git init -q && git add -A &&
    git -c user.name=test -c user.email=test@localhost commit -qm snapshot &&
    python3 -m pytest "$@"' pytest "$@"
