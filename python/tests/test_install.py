"""The tutorial works as it is written: from a clone, from a wheel, and from a git URL."""

import os
import re
import shutil
import sys
import zipfile

import pytest

from conftest import ROOT, run

MANUAL = (ROOT / "docs" / "python.md").read_text("utf-8")


def follow_tutorial(folder, variables):
    for name, text in re.findall(r"In `([\w.]+)`:\n\n```\w+\n(.*?)```", MANUAL, re.DOTALL):
        (folder / name).write_text(text)
    runs = re.findall(r"```console\n\$ (.*?)\n(.*?)```", MANUAL, re.DOTALL)
    assert len(runs) == 2
    for command, output in runs:
        assert run(*command.split(), cwd=folder, env=variables) == output


def test_from_a_clone(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "python3").symlink_to(sys.executable)
    (tmp_path / "bin" / "warpbus").symlink_to(os.environ["WARPBUS_BIN"])
    follow_tutorial(tmp_path, {"PATH": str(tmp_path / "bin"), "PYTHONPATH": str(ROOT / "python")})


@pytest.fixture
def venv(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    return tmp_path / "venv" / "bin"


def pip(venv, *arguments):
    variables = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "WARPBUS_BIN")}
    return run(venv / "pip", *arguments, "--no-index", "--no-cache-dir", env=variables)


def test_from_a_wheel(venv, tmp_path):
    pip(venv, "wheel", ROOT / "python", "-w", tmp_path / "dist")
    (wheel,) = (tmp_path / "dist").iterdir()
    with zipfile.ZipFile(wheel) as archive:
        assert "warpbus/py.typed" in archive.namelist()
    pip(venv, "install", wheel)
    follow_tutorial(tmp_path, {"PATH": str(venv)})


def test_from_a_git_url(venv, tmp_path):
    # A repository of the files as they are now, whether or not they have been committed.
    copy = tmp_path / "repository"
    for name in filter(None, run("git", "ls-files", "-z", cwd=ROOT).split("\0")):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    for command in ("init -q", "add -A", "-c user.name=test -c user.email=test@example.com commit -qm all"):
        run("git", *command.split(), cwd=copy)
    pip(venv, "install", "git+" + copy.as_uri())
    follow_tutorial(tmp_path, {"PATH": str(venv)})
