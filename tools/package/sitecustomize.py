"""Makes `ctypes.util.find_library` find the GL libraries in a Python that was started on ferrogl.

That function ignores the loader's path unless gcc or ld is installed, and vispy and PyOpenGL believe it. The launcher
and `ferrogl.use()` put this file's folder on PYTHONPATH, so that Python runs it as it starts.
"""

import os
import sys

# Every Python under the launcher runs this, so it imports next to nothing.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from typing import Any

SONAMES = {
    "GL": "libGL.so.1",
    "OpenGL": "libOpenGL.so.0",
    "GLX": "libGLX.so.0",
    "EGL": "libEGL.so.1",
    "GLESv1_CM": "libGLESv1_CM.so.1",
    "GLESv2": "libGLESv2.so.2",
    "OSMesa": "libOSMesa.so.8",
}


def teach(ctypes_util: "Any") -> None:
    find_others = ctypes_util.find_library

    def find_library(name: str) -> "str | None":
        return SONAMES.get(name) or find_others(name)

    ctypes_util.find_library = find_library


class TeachOnImport:
    """A finder for `sys.meta_path` that acts once, when `ctypes.util` is imported."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        if name != "ctypes.util":
            return None
        import importlib.util

        sys.meta_path.remove(self)
        spec: Any = importlib.util.find_spec(name)
        execute = spec.loader.exec_module

        def execute_and_teach(module: "Any") -> None:
            execute(module)
            # A loader can serve many modules.
            if module.__name__ == name:
                teach(module)

        spec.loader.exec_module = execute_and_teach
        return spec


def run_hidden_sitecustomize() -> None:
    """Runs the module of the same name that Python would have found without this one."""
    own = sys.modules.pop(__name__)
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, own)


if __name__ == "sitecustomize":
    if "ctypes.util" in sys.modules:
        teach(sys.modules["ctypes.util"])
    else:
        sys.meta_path.insert(0, TeachOnImport())
    run_hidden_sitecustomize()
