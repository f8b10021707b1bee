#!/usr/bin/env bash
# Makes a base image for the container tests on a machine that cannot pull one: Debian with
# Python, and the wheels that the Dockerfile installs, so that building needs no network.
# Usage: base-image.sh TAG PYTHON   (as root, with debootstrap)
set -euo pipefail
tag=$1 python=$2
requirements=$(dirname "$0")/../deploy/requirements.txt
stamp=$(cat "$0" "$requirements" | sha256sum | cut -c1-16)
if [ "$(docker image inspect -f '{{.Config.Labels.stamp}}' "$tag" 2>/dev/null)" = "$stamp" ]; then
    exit 0
fi
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
debootstrap --variant=minbase --include=python3,python3-venv bookworm "$root" >/dev/null
"$python" -m pip download --quiet --only-binary :all: --python-version 3.11 \
    --dest "$root/wheels" --requirement "$requirements"
printf '[global]\nno-index = true\nfind-links = /wheels\n' >"$root/etc/pip.conf"
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/usr/share/{doc,locale}
tar -C "$root" -c . | docker import --change "LABEL stamp=$stamp" - "$tag"
