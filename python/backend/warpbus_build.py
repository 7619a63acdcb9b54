"""The build backend (PEP 517). It needs Go, and nothing from a package index.

A wheel holds the package and the warpbus command. GOOS and GOARCH choose its platform.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Dict, Optional

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "python" / "warpbus"
VERSION = re.findall(r'__version__ = "(.+)"', (PACKAGE / "__init__.py").read_text("utf-8"))[0]
NAME = f"warpbus-{VERSION}"

METADATA = f"""\
Metadata-Version: 2.1
Name: warpbus
Version: {VERSION}
Summary: Federates in Python, for distributed simulation with warpbus
License: Apache-2.0
Classifier: Programming Language :: Python :: 3
Classifier: Typing :: Typed
Requires-Python: >=3.9
""".encode()

# The command is linked statically, so it needs no C library in particular.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def _go(*arguments: str) -> str:
    if shutil.which("go") is None:
        raise SystemExit("building warpbus needs Go on the path; a wheel that is built already does not")
    variables = {**os.environ, "CGO_ENABLED": "0"}
    return subprocess.check_output(["go", *arguments], cwd=ROOT, env=variables, text=True)


def _command() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "warpbus")
        _go("build", "-ldflags=-s -w", "-o", str(path), "./cmd/warpbus")
        return path.read_bytes()


def _record(files: Dict[str, bytes], own: str) -> bytes:
    lines = []
    for name, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        lines.append(f"{name},sha256={digest},{len(data)}\n")
    return "".join([*lines, f"{own},,\n"]).encode()


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: Optional[str] = None) -> str:
    target = "/".join(_go("env", "GOOS", "GOARCH").split())
    if target not in PLATFORMS:
        raise SystemExit(f"warpbus has no wheel for {target}; put python/ on PYTHONPATH, and set WARPBUS_BIN")
    platform, info = PLATFORMS[target], NAME + ".dist-info"
    command = "warpbus/bin/warpbus" + (".exe" if target.startswith("windows") else "")
    tags = "".join(f"Tag: py3-none-{tag}\n" for tag in platform.split("."))

    sources = sorted([*PACKAGE.glob("*.py"), PACKAGE / "py.typed"])
    files = {"warpbus/" + path.name: path.read_bytes() for path in sources}
    files[command] = _command()
    files[info + "/METADATA"] = METADATA
    files[info + "/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[info + "/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: warpbus_build\nRoot-Is-Purelib: false\n{tags}".encode()
    files[info + "/entry_points.txt"] = b"[console_scripts]\nwarpbus = warpbus.__main__:main\n"
    files[info + "/RECORD"] = _record(files, info + "/RECORD")

    wheel = f"{NAME}-py3-none-{platform}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name == command else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")
    with tarfile.open(Path(sdist_directory, NAME + ".tar.gz"), "w:gz") as archive:
        for path in filter(None, tracked):
            archive.add(ROOT / path, f"{NAME}/{path}")
        entry = tarfile.TarInfo(NAME + "/PKG-INFO")
        entry.size = len(METADATA)
        archive.addfile(entry, io.BytesIO(METADATA))
    return NAME + ".tar.gz"
