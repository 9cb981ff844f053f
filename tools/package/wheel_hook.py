"""Has make build the library, and puts it into the wheel."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class LibraryHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise RuntimeError("ferrogl cannot be installed as editable: its library is built into the wheel")
        tools = [os.environ.get("CARGO", "cargo").split()[0], "make", os.environ.get("CC", "cc").split()[0]]
        missing = [tool for tool in tools if not shutil.which(tool)]
        if missing:
            raise RuntimeError(f"building ferrogl needs {', '.join(missing)}; a wheel from `make wheel` needs nothing")
        architecture = os.environ.get("FERROGL_WHEEL_ARCH", platform.machine())
        subprocess.run(["make", "wheel-files", f"ARCH={architecture}"], cwd=self.root, check=True)
        build_data["force_include"][str(Path(self.root, "target/wheel-files"))] = "ferrogl"
        # The library is loaded through ctypes, so it suits every Python.
        build_data["tag"] = f"py3-none-linux_{architecture}"
        build_data["pure_python"] = False
