"""`pytest --ferrogl` runs a suite on ferrogl."""

from __future__ import annotations

import pytest

import ferrogl


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--ferrogl", action="store_true", help="run the tests with ferrogl as their OpenGL")


# This comes before any conftest.py, which may import a package that loads GL.
@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    if early_config.known_args_namespace.ferrogl:
        try:
            ferrogl.use()
        except ferrogl.OtherGLError as error:
            raise pytest.UsageError(f"--ferrogl: {error}") from error
