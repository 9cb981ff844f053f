"""Print what `ferrogl.use()` puts a program on, and draw a test picture with it."""

from __future__ import annotations

import argparse
import ctypes
import os
import sys

import ferrogl

GL_TRIANGLES = 0x4
GL_COLOR_BUFFER_BIT = 0x4000
CORNERS = [((1, 0, 0), (0, 0.8)), ((0, 1, 0), (-0.8, -0.8)), ((0, 0, 1), (0.8, -0.8))]


class Options(ctypes.Structure):
    """FerroglOptions."""

    _fields_ = (
        *((name, ctypes.c_int32) for name in ("width", "height", "profile", "major", "minor", "samples")),
        ("share", ctypes.c_void_p),
    )


def draw(gl: ctypes.CDLL, path: str) -> None:
    def check(status: int) -> None:
        if status:
            gl.ferrogl_status_text.restype = ctypes.c_char_p
            sys.exit(f"cannot draw {path}: {gl.ferrogl_status_text(status).decode()}")

    context = ctypes.c_void_p()
    check(gl.ferrogl_create(ctypes.byref(Options(width=256, height=256, samples=4)), ctypes.byref(context)))
    check(gl.ferrogl_make_current(context))
    gl.glClear(GL_COLOR_BUFFER_BIT)
    gl.glBegin(GL_TRIANGLES)
    for color, position in CORNERS:
        gl.glColor3f(*map(ctypes.c_float, color))
        gl.glVertex2f(*map(ctypes.c_float, position))
    gl.glEnd()
    check(gl.ferrogl_save_png(context, os.fsencode(path)))
    check(gl.ferrogl_destroy(context))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m ferrogl", description=__doc__)
    parser.add_argument("picture", nargs="?", default="ferrogl.png", help="the PNG file to write (default: %(default)s)")
    picture = parser.parse_args().picture
    try:
        ferrogl.use()
    except ferrogl.OtherGLError as error:
        sys.exit(str(error))
    gl = ctypes.CDLL("libGL.so.1")
    gl.ferrogl_describe.restype = ctypes.c_char_p
    print(gl.ferrogl_describe().decode(), end="")
    print(f"library: {ferrogl.get_library_dir()}")
    for variable in ("MUJOCO_GL", "PYOPENGL_PLATFORM", "VTK_DEFAULT_OPENGL_WINDOW"):
        print(f"{variable}: {os.environ.get(variable, 'not set')}")
    draw(gl, picture)
    print(f"picture: {picture}")


if __name__ == "__main__":
    main()
