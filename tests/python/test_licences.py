"""The installed wheel has the licence of all that it carries."""

import base64
import hashlib
import importlib.metadata
import re

import pytest

FILES = importlib.metadata.files("lissom")
TEXTS = {
    str(file).partition("/licenses/third-party/")[2]: file
    for file in FILES
    if "third-party" in file.parts
}
LIBRARIES = [file.name for file in FILES if file.parts[0] == "lissom.libs"]

pytestmark = pytest.mark.skipif(not LIBRARIES, reason="It was not made by `make wheel`.")


def test_has_a_licence_for_each_part():
    rows = [re.split(r"  +", row) for row in TEXTS["README"].read_text().splitlines()[3:]]
    folders = {name: folder for name, folder, _ in rows}
    compiled_in = ["Ceres Solver", "CLI11", "Eigen", "nanobind", "nlohmann/json", "robin-map"]
    for name in [*LIBRARIES, *compiled_in, "lissom/proj", "three.js"]:
        text = TEXTS.get(f"{folders[name]}/copyright") or TEXTS[f"{folders[name]}/LICENSE"]
        assert b"copyright" in text.read_binary().lower(), name


def test_has_the_common_licences_that_debian_only_refers_to():
    assert "GNU GENERAL PUBLIC LICENSE" in TEXTS["common-licenses/GPL-2"].read_text()
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in TEXTS["common-licenses/LGPL-2.1"].read_text()
    assert "Mozilla Public License" in TEXTS["common-licenses/MPL-2.0"].read_text()


def test_records_the_hash_of_each_text():
    assert TEXTS
    for name, file in TEXTS.items():
        digest = hashlib.sha256(file.read_binary()).digest()
        assert base64.urlsafe_b64decode(file.hash.value + "=") == digest, name
