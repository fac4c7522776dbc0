"""The package as a user gets it: in an environment of its own, far from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.util import find_spec
from pathlib import Path

import nbformat
import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SOURCES = ["pyproject.toml", "README.md", "LICENSE", "ruinlib", "notebooks", "data", "book"]


def run(*words, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(words, cwd=cwd, capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stderr
    return result.stdout


def sentences(path):
    outputs = (
        output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])
    )
    return [output.get("data", {}).get("text/markdown") for output in outputs]


def copy_of_the_project(folder):
    folder.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(project):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=project)
    return str(next(project.glob("dist/*.whl")))


def as_git_url(project):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *identity, *words, cwd=project)
    return f"git+{project.as_uri()}"


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize(
    ("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")]
)
def test_each_platform_has_one_pin_within_each_range(python, system, machine):
    platform = {
        "python_full_version": f"{python}.9",
        "sys_platform": system,
        "platform_machine": machine,
    }

    def applying(lines):
        return [x for x in map(Requirement, lines) if not x.marker or x.marker.evaluate(platform)]

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = applying((ROOT / "requirements.txt").read_text("utf-8").splitlines())
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for wanted in applying(project["dependencies"] + project["optional-dependencies"]["book"]):
        assert versions[wanted.name] in wanted.specifier
    if (system, machine) == ("darwin", "x86_64"):
        assert versions["llvmlite"].startswith("0.45.")  # the last with wheels for an Intel Mac


@pytest.mark.parametrize("machine", ["x86_64", "arm64"])
def test_the_lab_extra_avoids_what_an_intel_mac_would_have_to_compile(machine):
    """To look for more, compare `uv pip compile --python-platform x86_64-apple-darwin --extra lab`
    with and without `--only-binary :all:`."""
    needs_compiler = {"argon2-cffi-bindings": "26.2.0", "nbconvert": "7.18.0"}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    platform = {"sys_platform": "darwin", "platform_machine": machine}
    avoided = {
        wanted.name
        for wanted in map(Requirement, project["optional-dependencies"]["lab"])
        if wanted.name in needs_compiler
        and wanted.marker.evaluate(platform)
        and needs_compiler[wanted.name] not in wanted.specifier
    }
    assert avoided == (set(needs_compiler) if machine == "x86_64" else set())


def install(source, folder):
    """The installed package, and the folder of the environment's commands."""
    folder.mkdir()
    project, home = copy_of_the_project(folder / "project"), folder / "env"
    venv.create(home, with_pip=not find_spec("pip"), symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    # pip and the dependencies are borrowed from this environment, so nothing is downloaded.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    python = Path(paths["scripts"], "python")
    run(python, "-m", "pip", "install", *options, source(project), cwd=folder)
    project.rename(folder / "gone")
    return Path(paths["purelib"], "ruinlib"), Path(paths["scripts"])


def contents(package):
    files = (x for x in package.rglob("*") if x.is_file() and x.parent.name != "__pycache__")
    return {file.relative_to(package): file.read_bytes() for file in files}


def lend_compiled_code(package):
    """numba takes the checkout's cache for the package's own once the sources' times agree."""
    for source in (ROOT / "ruinlib").rglob("*.py"):
        twin, stamp = package / source.relative_to(ROOT / "ruinlib"), source.stat()
        os.utime(twin, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
        for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
            shutil.copy(cached, twin.parent / "__pycache__")


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    return install(as_wheel, tmp_path_factory.mktemp("installed") / "wheel")


@pytest.mark.xdist_group("installed")
def test_a_wheel_and_a_git_url_install_the_same_whole_package(from_wheel, tmp_path):
    package, scripts = install(as_git_url, tmp_path / "git")
    assert contents(package) == contents(from_wheel[0])
    assert contents(ROOT / "ruinlib").items() <= contents(package).items()
    assert "discrete-bounds" in run(scripts / "ruinlib", "chapters", cwd=tmp_path)


@pytest.mark.xdist_group("installed")
def test_the_commands_work_outside_the_checkout(from_wheel, tmp_path):
    package, scripts = from_wheel
    python, command = scripts / "python", scripts / "ruinlib"
    code = "import ruinlib, sys; from ruinlib import *; print(ruinlib.__file__, *sys.modules)"
    code += "; CramerLundberg('gamma(2)', loading=0.2).ruin_probability(3)"  # with no cache yet
    where, *modules = run(python, "-c", code, cwd=tmp_path).split()
    assert Path(where).parent == package
    assert not {"pandas", "IPython", "papermill", "sphinx"} & set(modules)
    assert "discrete-bounds" in run(command, "chapters", cwd=tmp_path)
    run(command, "copy", "mine", cwd=tmp_path)
    assert {p.name for p in (tmp_path / "mine").iterdir()} == {
        p.name for p in ROOT.glob("notebooks/*.ipynb")
    }
    assert contents(package / "_shipped" / "data") == contents(ROOT / "data")

    lend_compiled_code(package)
    text = (ROOT / "data/danish-fire.csv").read_text()
    (tmp_path / "brand.csv").write_text(text.replace(",", ";").replace(".", ","))
    words = ["own-claims", "-p", "claims_file", "brand.csv", "-o", "o.ipynb", "--html"]
    run(command, "run", *words, cwd=tmp_path)
    assert sentences(tmp_path / "o.ipynb") == sentences(tmp_path / "mine/14-own-claims.ipynb")
    html = (tmp_path / "o.html").read_text(encoding="utf-8")
    assert "brand.csv" in html
    assert "On 2,167 losses" in html
