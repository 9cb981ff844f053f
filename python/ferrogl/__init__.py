"""OpenGL on the CPU, with no GPU, no Mesa and no root.

    import ferrogl
    ferrogl.use()  # before mujoco, pyvista, pyrender, vispy, moderngl...

Importing this package changes nothing.
"""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

__all__ = ["OtherGLError", "get_include", "get_library_dir", "use"]

_PACKAGE = Path(__file__).resolve().parent
_LIBRARIES = _PACKAGE / "lib" / "ferrogl"
_GL_LIBRARY = re.compile(r"lib(GL|OpenGL|GLX|EGL|GLESv1_CM|GLESv2|OSMesa)\.so[.0-9]*")
# Packages that load GL as they are imported, or soon after.
_GL_USERS = "mujoco dm_control OpenGL pyrender pyglet vispy moderngl vtkmodules open3d skia cv2 glfw PyQt5 PyQt6 PySide6"

_is_loaded = False


class OtherGLError(RuntimeError):
    """The process has already loaded another GL, which cannot be unloaded."""


def get_include() -> str:
    """The folder of `ferrogl.h` and `GL/osmesa.h`."""
    return str(_PACKAGE / "include")


def get_library_dir() -> str:
    """The folder in which `-lferrogl` finds the library."""
    return str(_LIBRARIES)


def use() -> None:
    """Put this process and its children on ferrogl. Calling it again does no harm.

    With no display, it also chooses the headless back end of MuJoCo, PyOpenGL, VTK, pyglet and vispy, where their
    variables are unset.

    Raises:
        OtherGLError: if another GL is already loaded. Nothing has been changed then.
    """
    global _is_loaded
    if not _is_loaded:
        _refuse_other_gl()
        _load()
        _is_loaded = True
    _pass_on_to_children()
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        _choose_headless_back_ends()


def _mapped_files() -> list[Path]:
    try:
        maps = os.fsdecode(Path("/proc/self/maps").read_bytes())
    except OSError:
        return []
    return [Path(name) for name in sorted(set(re.findall(r"(?m)^[^/\n]*(/.*)$", maps)))]


def _is_other_gl(file: Path) -> bool:
    # Our libraries of these names, in this or another installation, lie beside the real one or a folder below it.
    is_ours = any((folder / "90_ferrogl.json").exists() for folder in (file.parent, file.parent.parent))
    return bool(_GL_LIBRARY.fullmatch(file.name)) and not is_ours


def _refuse_other_gl() -> None:
    others = [str(file) for file in _mapped_files() if _is_other_gl(file)]
    if others:
        suspects = [name for name in sys.modules if name in _GL_USERS.split()]
        where = f"`import {suspects[0]}`, or whichever import loads it" if suspects else "the import that loads it"
        raise OtherGLError(
            f"another GL is already loaded: {', '.join(others)}. "
            f"Move `ferrogl.use()` above {where}; or start the program with `ferrogl-run`."
        )


def _load() -> None:
    import ctypes
    import ctypes.util
    import importlib.util

    # The loader answers a request for a name with a loaded library of that soname, before it looks at any folder.
    # Each of these is empty but for such a name and a need for libferrogl.
    for library in _LIBRARIES.iterdir():
        if _GL_LIBRARY.fullmatch(library.name) or library.name.startswith("libGLX_"):
            ctypes.CDLL(str(library))

    spec = importlib.util.spec_from_file_location(f"{__name__}._startup", _LIBRARIES / "python" / "sitecustomize.py")
    assert spec and spec.loader
    startup = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(startup)
    startup.teach(ctypes.util)


def _pass_on_to_children() -> None:
    """Sets what the launcher does."""
    for variable, folder in (("LD_LIBRARY_PATH", _LIBRARIES), ("PYTHONPATH", _LIBRARIES / "python")):
        former = os.environ.get(variable)
        others = [entry for entry in former.split(":") if entry != str(folder)] if former else []
        os.environ[variable] = ":".join([str(folder), *others])
    os.environ["__GLX_VENDOR_LIBRARY_NAME"] = "ferrogl"
    os.environ["__EGL_VENDOR_LIBRARY_FILENAMES"] = str(_LIBRARIES / "90_ferrogl.json")


def _choose_headless_back_ends() -> None:
    # MuJoCo refuses to start if PyOpenGL's choice differs from its own.
    chosen = [os.environ.get(variable, "").strip().lower() for variable in ("MUJOCO_GL", "PYOPENGL_PLATFORM")]
    interface = "osmesa" if "osmesa" in chosen else "egl"
    defaults = {
        "MUJOCO_GL": interface,
        "PYOPENGL_PLATFORM": interface,
        "VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow",
        # pyrender imports pyglet, which would otherwise want libX11.
        "PYGLET_HEADLESS": "true",
    }
    # vispy prefers any toolkit to EGL, such as the GLFW that comes with MuJoCo, and has no public variable for this.
    # In a notebook it has a better choice of its own.
    if "ipykernel" not in sys.modules:
        defaults["_VISPY_TESTING_APP"] = "egl"
    for variable, value in defaults.items():
        if not os.environ.get(variable):
            os.environ[variable] = value
