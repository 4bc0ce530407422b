#!/bin/sh
# bundle.sh PYTHON FOLDER: kilnctl and every wheel it needs, for that Python on this kind of machine.
set -eu
umask 022
python=$1 bundle=$2
root=$(cd "$(dirname "$0")/.." && pwd)

[ ! -e "$bundle" ] || { echo "bundle.sh: $bundle exists already." >&2; exit 2; }
mkdir -p "$bundle/wheels"
"$python" -m pip wheel --quiet --disable-pip-version-check -c "$root/constraints.txt" -w "$bundle/wheels" "$root"
"$python" -c 'import sys, platform; print("Python %d.%d on" % sys.version_info[:2], platform.machine())' >"$bundle/PLATFORM"
cp -r "$root/deploy/install.sh" "$root/deploy/kilnctl.service" "$root/README.md" "$root/CONTRIBUTING.md" "$root/LICENSE" "$root/docs" "$bundle"

cd "$bundle"
# Two builds of one version number must not be taken for each other.
echo "$(basename wheels/kilnctl-*.whl | cut -d- -f2)-$(cat wheels/* | sha256sum | cut -c1-8)" >RELEASE
sha256sum wheels/* kilnctl.service PLATFORM RELEASE >SHA256SUMS
echo "$bundle holds kilnctl $(cat RELEASE) for $(cat PLATFORM)."
