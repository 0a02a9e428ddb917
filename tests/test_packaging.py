"""The installed package must work read-only, in any folder, with no checkout in sight."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from designs import ROOT

SOURCES = ("pyproject.toml", "README.md", ".gitignore", "seqdsl", "grammar", "templates")


def call(*command, **options):
    return subprocess.run(
        command, check=True, capture_output=True, encoding="utf-8", **options
    ).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(route, tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "sité 1", "essai à blanc"))
    source.mkdir(), work.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    if route == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    else:
        git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            call(*git, *step)
        package = f"git+{source.as_uri()}"
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, package)
    shutil.rmtree(source, ignore_errors=True)
    # The editors' extension is no part of the package.
    assert (ROOT / "grammar/editors/vscode/package.json").is_file()
    assert [path.name for path in (site / "seqdsl/_files/grammar").iterdir()] == ["seq.lark"]

    # An administrator can write anywhere, so a file also stands where each cache would go.
    for cache in [folder / "__pycache__" for folder in site.glob("seqdsl/**/")]:
        if cache.parent.name != "__pycache__":
            shutil.rmtree(cache, ignore_errors=True)
            cache.touch()
    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(path.stat().st_mode & ~0o222)
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], str(cache / "home"))
    settings = {"PYTHONPATH": str(site), "PYTHONIOENCODING": "ascii"} | homes
    there = {"cwd": work, "env": os.environ | settings}
    where = "from seqdsl import resources; print(resources.TEMPLATES.as_uri())"
    assert call(sys.executable, "-c", where, **there).startswith(f"{site.resolve().as_uri()}/")
    seqdsl = site / "bin" / "seqdsl"
    if route == "wheel":
        call(seqdsl, "new", "fixed", "première étude.seq", **there)
        call(seqdsl, "render", "première étude.seq", "-o", "é.pdf", "-o", "é.html", **there)
        assert (work / "é.pdf").read_bytes().startswith(b"%PDF")
        assert "exact binomial test" in (work / "é.html").read_text("utf-8")
    else:
        # This rule has a compiled loop, with nowhere to keep it.
        call(seqdsl, "new", "selection", **there)
        assert "Edwards’s" in call(seqdsl, "show", "selection.seq", **there)
    assert sorted(site.rglob("*")) == installed


def test_the_extension_packages_every_file_that_it_names():
    folder = ROOT / "grammar/editors/vscode"
    manifest = json.loads((folder / "package.json").read_text("utf-8"))
    (language,), (grammar,) = (manifest["contributes"][key] for key in ("languages", "grammars"))
    for name in (manifest["main"], language["configuration"], grammar["path"]):
        assert (folder / name).is_file() and name.removeprefix("./") in manifest["files"]
    assert json.loads((folder / language["configuration"]).read_text("utf-8"))
    rules = json.loads((folder / grammar["path"]).read_text("utf-8"))
    assert (rules["scopeName"], grammar["language"]) == (grammar["scopeName"], language["id"])
