"""Copies a wheel that auditwheel has repaired, and adds the licences of all that it carries."""

import argparse
import base64
import hashlib
import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# What auditwheel cannot see: headers, a static library, and PROJ's data.
COMPILED_IN = {
    "Ceres Solver": "libceres-dev",
    "CLI11": "libcli11-dev",
    "Eigen": "libeigen3-dev",
    "nlohmann/json": "nlohmann-json3-dev",
    "robin-map": "robin-map-dev",
    "lissom/proj": "proj-data",
}
DOCS = Path("/usr/share/doc")
COMMON = Path("/usr/share/common-licenses")
HEADING = """\
What this wheel carries besides Lissom: each part, the folder that has its licence, and its source.
A path under /usr/share/common-licenses in those texts is the file in common-licenses here.

"""


@dataclass(frozen=True)
class Part:
    name: str
    folder: str
    source: str
    texts: list[Path]


def dpkg_query(*words: str) -> list[str]:
    if not shutil.which("dpkg-query"):
        return []
    done = subprocess.run(["dpkg-query", *words], capture_output=True, text=True, check=False)
    return done.stdout.splitlines()


def owners(libraries: list[str]) -> dict[str, str]:
    """The package of each library, which auditwheel has renamed after the hash of its file.

    The hash tells apart the architectures, and the packages that offer files of one name.
    """
    patterns = [re.sub(r"^([^.]*)-[0-9a-f]{8}\.", r"*/\1.", name) for name in libraries]
    found = {}
    for line in dpkg_query("--search", *patterns):
        package, _, file = line.partition(": ")
        path = Path(file)
        if path.is_file() and not package.startswith("diversion"):
            digest = hashlib.sha256(path.read_bytes()).hexdigest()
            found[path.name.replace(".", f"-{digest[:8]}.", 1)] = package
    return found


def debian_part(name: str, package: str) -> Part:
    folder = package.partition(":")[0]
    sources = dpkg_query("--show", "--showformat=${source:Package}=${source:Version}\n", package)
    # dpkg also lists, with no version, an architecture that is known and not installed.
    source = next((line for line in sources if not line.endswith("=")), folder)
    texts = [*(DOCS / folder).glob("copyright"), *sorted((DOCS / folder).glob("NOTICE*"))]
    return Part(name, folder, f"apt-get source {source}", texts)


def parts(libraries: list[str], build: Path) -> Iterator[Part]:
    packages = owners(libraries)
    for name in libraries:
        yield debian_part(name, packages[name]) if name in packages else Part(name, "", "", [])
    for name, package in COMPILED_IN.items():
        yield debian_part(name, package)

    # pip's own copy is gone with the build's environment, so this one has the same version.
    nanobind = importlib.metadata.distribution("nanobind")
    texts = [Path(file.locate()) for file in nanobind.files or [] if "licenses" in file.parts]
    yield Part("nanobind", "nanobind", f"pip download nanobind=={nanobind.version}", texts)

    three = build / "src/viewer/node_modules/three"
    if three.exists():  # Not with -DLISSOM_VIEWER=OFF.
        version = json.loads((three / "package.json").read_bytes())["version"]
        yield Part("three.js", "three", f"npm pack three@{version}", [three / "LICENSE"])


def licence_files(libraries: list[str], build: Path) -> dict[str, bytes]:
    # Debian's copyright files only refer to these, in prose that cannot be parsed.
    files = {f"{COMMON.name}/{path.name}": path.read_bytes() for path in sorted(COMMON.glob("*"))}
    index = HEADING
    for part in parts(libraries, build):
        if not part.texts:
            print(f"warning: The wheel lacks the licence of {part.name}.", file=sys.stderr)
            continue
        index += f"{part.name:<44}  {part.folder:<24}  {part.source}\n"
        files |= {f"{part.folder}/{path.name}": path.read_bytes() for path in part.texts}
    return files | {"README": index.encode()}


def record_line(name: str, data: bytes) -> bytes:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n".encode()


def add_licences(wheel: zipfile.ZipFile, output: Path, build: Path) -> None:
    names = wheel.namelist()
    libraries = sorted(Path(name).name for name in names if re.match(r"lissom\.libs/.", name))
    record = wheel.getinfo(next(name for name in names if name.endswith(".dist-info/RECORD")))
    folder = Path(record.filename).parent / "licenses/third-party"
    added = {f"{folder}/{name}": text for name, text in licence_files(libraries, build).items()}
    lines = [record_line(name, text) for name, text in added.items()]
    added[record.filename] = b"".join(lines) + wheel.read(record)

    with zipfile.ZipFile(output, "w") as copy:
        for entry in wheel.infolist():
            if entry is not record:
                copy.writestr(entry, wheel.read(entry))
        for name, text in added.items():
            entry = zipfile.ZipInfo(name, record.date_time)
            entry.external_attr = record.external_attr
            copy.writestr(entry, text, zipfile.ZIP_DEFLATED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("build", type=Path, help="the folder that it was built in")
    parser.add_argument("output", type=Path, help="the folder for the copy")
    arguments = parser.parse_args()
    arguments.output.mkdir(exist_ok=True)
    with zipfile.ZipFile(arguments.wheel) as wheel:
        add_licences(wheel, arguments.output / arguments.wheel.name, arguments.build)


if __name__ == "__main__":
    main()
