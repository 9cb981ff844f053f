#!/usr/bin/env bash
# Unpacks the tarball somewhere else and uses it as a user would: pkg-config, the launcher, and uninstalling.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'echo "$0: line $LINENO failed" >&2' ERR

status_of() {
    "$@" >/dev/null 2>&1 && echo 0 || echo $?
}

make --no-print-directory dist >/dev/null
prefix=$scratch/moved
mkdir "$prefix"
tar -C "$prefix" --strip-components=1 -xzf target/dist/ferrogl-*.tar.gz
library=$prefix/lib/libferrogl.so.0
run=$prefix/bin/ferrogl-run

needed=$(objdump -p "$library" | awk '$1 == "NEEDED" && $2 !~ /^(libc|libm|libdl|libpthread|ld-linux.*)\.so/')
[ -z "$needed" ]
[ "$(objdump -T "$library" "$run" | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)" = GLIBC_2.17 ]
[ "$(stat -c %s "$library")" -lt 10000000 ]
[ -z "$(find "$prefix/lib" -maxdepth 1 -name 'lib*GL*.so*' ! -name '*ferrogl*')" ]
[ -n "$(dpkg-deb -c target/dist/ferrogl_*.deb | grep usr/bin/ferrogl-run)" ]

read -ra flags < <(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs ferrogl)
cc "$prefix/share/doc/ferrogl/demo.c" -o "$scratch/demo" "${flags[@]}" -lm
"$scratch/demo" "$scratch/demo.png"
[ "$(stat -c %s "$scratch/demo.png")" -gt 100000 ]

[[ $(FERROGL_THREADS=3 "$run" --info) == *"threads: 3"* ]]
[[ $(FERROGL_THREADS=many "$run" --info 2>&1) == *"ignoring FERROGL_THREADS=many"* ]]
[[ $("$run" --version) == "ferrogl-run "* && $("$run" --help) == usage:* ]]
[ "$("$run" printf '%s|' 'a b' --help)" = 'a b|--help|' ]
[ "$(status_of "$run" sh -c 'exit 7')" = 7 ]
[ "$(status_of "$run" "$scratch/missing")" = 127 ]
[ "$(status_of "$run" --wrong true)" = 125 ]

# Registered with ldconfig, as the manual does it for a container, each name leads to the library.
[[ $(/sbin/ldconfig -NXv -n "$prefix/lib/ferrogl/sonames") == *"libEGL.so.1 -> libEGL.so.1"* ]]
python3 -c "import ctypes; ctypes.CDLL('$prefix/lib/ferrogl/sonames/libEGL.so.1').ferrogl_describe"

# Every call that the system's libglvnd exports.
exports() {
    nm -D --defined-only "$@" | awk '$3 ~ /^e?gl/ { print $3 }' | sort -u
}
system=$(pkg-config --variable=libdir gl)
[ -z "$(comm -23 <(exports "$system"/lib{GL,OpenGL,GLX,EGL,GLESv1_CM,GLESv2}.so) <(exports "$library"))" ]

# A program that is linked against the system's GL.
cc -Iinclude capi-tests/system/x11_windows.c -o "$scratch/windows" -lGL -lEGL -lX11
xvfb-run -a "$run" --save-frames "$scratch/frames" --max-frames 2 "$scratch/windows"
[ "$(cd "$scratch/frames" && echo *)" = "frame-00000.png frame-00001.png" ]
xvfb-run -a env LD_PRELOAD="$library" "$scratch/windows"

make --no-print-directory uninstall PREFIX="$prefix" >/dev/null
[ -z "$(find "$prefix" ! -type d)" ]
echo "package: ok"
