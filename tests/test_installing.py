"""Installed outside the checkout, in each of the usual ways, the tool builds a bundle that works."""

import shutil

import pytest

from support import REPOSITORY, make_environment, output_of, run, uv

pytestmark = pytest.mark.network


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    copy = folder / "copy"
    for name in ("bundler", "runtime"):
        shutil.copytree(REPOSITORY / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, copy)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Import"]):
        output_of(run(["git", *command], cwd=copy))
    uv("build", "--quiet", "--out-dir", folder, copy)
    return {"wheel": next(folder.glob("*.whl")), "sdist": next(folder.glob("*.tar.gz")), "git": f"git+{copy.as_uri()}"}


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_tool_builds_a_bundle(space, sources, kind):
    python = make_environment(space.root / "tool")
    uv("pip", "install", "--quiet", "--python", python, sources[kind])
    shutil.copytree(REPOSITORY / "samples" / "resource", space.project, dirs_exist_ok=True)
    command = [python.with_name("bundle"), "build", "app:main", "-o", space.output, "--compression", "zstd"]
    output_of(run(command, cwd=space.project, env=space.environment()))
    assert space.distributions() == set()
    space.remove_sources()
    shutil.rmtree(space.root / "tool")
    assert output_of(space.run()) == "Hello from inside the archive.\n"
