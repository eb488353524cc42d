"""These tests run against the installed package."""

import pytest
from support import command


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    """A simulated recording, with its truth."""
    folder = tmp_path_factory.mktemp("walk")
    command("simulate", "-o", folder, "--seconds", 6)
    return folder


@pytest.fixture(scope="session")
def result(walk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    command("run", walk, "-o", folder, "--resolution", 0.05)
    return folder
