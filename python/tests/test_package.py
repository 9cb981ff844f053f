"""The installed wheel, as a user meets it. Each test starts its own Python, since a GL cannot be unloaded."""

import ctypes.util
import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path

import ferrogl
import pytest

CLIENTS = Path(__file__).with_name("clients.py")
LAUNCHER = Path(sys.executable).with_name("ferrogl-run")
USE = "import ctypes, ctypes.util, ferrogl, os, sys; ferrogl.use(); "


def run(*command: "str | Path", **variables: str) -> str:
    """Runs with no display, and with no compiler or binutils on the path."""
    done = subprocess.run(command, env={"PATH": "/nonexistent", **variables}, text=True, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def python(code: str, **variables: str) -> str:
    return run(sys.executable, "-c", code, **variables)


@pytest.mark.parametrize("way", ["fork", "spawn"])
@pytest.mark.parametrize("client", ["mujoco", "moderngl", "pyvista", "pyrender", "vispy"])
def test_a_client_draws_and_so_does_its_child(client: str, way: str) -> None:
    if client in ("pyvista", "pyrender") and not importlib.util.find_spec(client):
        pytest.skip(f"{client} is not installed")
    run(sys.executable, CLIENTS, client, way)


@pytest.mark.parametrize("variable", ["MUJOCO_GL", "PYOPENGL_PLATFORM"])
def test_mujoco_on_osmesa(variable: str) -> None:
    run(sys.executable, CLIENTS, "mujoco", "spawn", **{variable: "osmesa"})


def test_importing_changes_nothing() -> None:
    python("import os; old = dict(os.environ); import ferrogl; assert old == dict(os.environ)")
    assert "libferrogl" not in python("import ferrogl; print(open('/proc/self/maps').read())")


def test_a_second_use_changes_nothing() -> None:
    python(USE + "old = dict(os.environ); ferrogl.use(); assert old == dict(os.environ)", LD_LIBRARY_PATH="/a:/b")


def test_back_ends_are_left_to_a_display_and_to_the_user() -> None:
    show = USE + "print(os.environ.get('MUJOCO_GL'))"
    assert python(show) == "egl"
    assert python(show, MUJOCO_GL="glfw") == "glfw"
    assert python(show, DISPLAY="named") == python(show, WAYLAND_DISPLAY="named") == "None"


@pytest.mark.skipif(not ctypes.util.find_library("EGL"), reason="the system has no GL")
def test_another_gl_is_named() -> None:
    with pytest.raises(AssertionError, match=r"OtherGLError.*/libEGL\.so\.1.*Move `ferrogl.use\(\)` above `import OpenGL`"):
        python("import ctypes, OpenGL; ctypes.CDLL('libEGL.so.1'); " + USE)


def test_the_launcher(tmp_path: Path) -> None:
    assert "back end:" in run(LAUNCHER, "--info")
    run(LAUNCHER, sys.executable, CLIENTS, "mujoco", "launched", MUJOCO_GL="egl")
    run(LAUNCHER, sys.executable, CLIENTS, "moderngl")
    # find_library knows our names, and the user's own sitecustomize still runs.
    (tmp_path / "sitecustomize.py").write_text("print('own')")
    code = "from ctypes.util import find_library as find; print(find('GLESv1_CM'), find('no-such'))"
    assert run(LAUNCHER, sys.executable, "-c", code, PYTHONPATH=str(tmp_path)) == "own\nlibGLESv1_CM.so.1 None"
    ignored = int(run(LAUNCHER, "/bin/grep", "SigIgn", "/proc/self/status").split()[1], 16)
    assert not ignored >> (signal.SIGPIPE - 1) & 1


def test_the_module_draws(tmp_path: Path) -> None:
    picture = tmp_path / "test.png"
    assert ferrogl.get_library_dir() in run(sys.executable, "-m", "ferrogl", picture)
    assert picture.read_bytes().startswith(b"\x89PNG") and picture.stat().st_size > 3000


def test_the_pytest_option(tmp_path: Path) -> None:
    (tmp_path / "conftest.py").write_text("import ctypes; ctypes.CDLL('libEGL.so.1').ferrogl_describe")
    (tmp_path / "test_it.py").write_text("import os\ndef test_it(): assert os.environ['MUJOCO_GL'] == 'egl'")
    assert "1 passed" in run(sys.executable, "-m", "pytest", "--ferrogl", tmp_path)
    with pytest.raises(AssertionError):
        run(sys.executable, "-m", "pytest", tmp_path)


def test_c_builds_against_the_package(tmp_path: Path) -> None:
    source = tmp_path / "main.c"
    source.write_text("#include <ferrogl.h>\n#include <stdio.h>\nint main(void) { puts(ferrogl_describe()); }")
    folder = ferrogl.get_library_dir()
    flags = [f"-I{ferrogl.get_include()}", f"-L{folder}", f"-Wl,-rpath,{folder}", "-lferrogl"]
    run("cc", source, "-o", tmp_path / "main", *flags, PATH=os.environ["PATH"])
    assert "back end:" in run(tmp_path / "main")
