import pytest

from faults import rig
from support import make_environment, output_of, run, write_files

IMPOSTORS = {
    "plain/__init__.py": "",
    "plain/late.py": "VERSION = 'host'",
    "plain/extra.py": "",
    "plain-9.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: plain\nVersion: 9.0\n",
    "app.py": "raise SystemExit('the host app ran')",
    "bundle_runtime/__init__.py": "raise SystemExit('the host runtime ran')",
    "stranger.py": "",
    "colorsys.py": "raise SystemExit('the standard library was shadowed')",
}
REPORT = """
import colorsys, importlib.metadata, importlib.util, plain.late
specs = map(importlib.util.find_spec, ["plain.extra", "stranger"])
print(plain.late.VERSION, importlib.metadata.version("plain"), *specs)
"""
ISOLATED = "one 1.0 None None\n"


@pytest.mark.parametrize("place", ["beside the bundle", "current folder", "PYTHONPATH", "user site"])
def test_nothing_is_imported_from(pure, place):
    asked = run([rig.python(), "-c", "import site; print(site.getusersitepackages())"], env=pure.environment())
    folder = {"beside the bundle": pure.root, "user site": output_of(asked).strip()}.get(place, pure.root / "host")
    write_files(folder, IMPOSTORS)
    env = {"PYTHONPATH": folder} if place == "PYTHONPATH" else {}
    assert pure.prints(REPORT, env=env, cwd=folder if place == "current folder" else pure.home) == ISOLATED


@pytest.mark.parametrize(
    "start_up",
    [
        {},
        {"early.pth": "import plain.late"},
        {"lookalike.pth": "python{0}{1}-extras", "python{0}{1}-extras/stranger.py": ""},
        {
            "finder.pth": "import finder",
            "finder.py": """
                import importlib.machinery, os, sys
                class Finder:
                    def find_spec(name, path=None, target=None):
                        if name in ("plain", "stranger"):
                            return importlib.machinery.PathFinder.find_spec(name, [os.path.dirname(__file__)])
                sys.meta_path.insert(0, Finder)
            """,
        },
    ],
    ids=["installed", "imported by a .pth file", "named like the standard library", "served by an editable's finder"],
)
def test_the_hosts_site_packages_lose(pure, start_up):
    python = make_environment(pure.root / "host", rig.python())
    (site,) = pure.root.glob("host/lib/*/site-packages")
    version = site.parent.name.removeprefix("python").split(".")
    write_files(site, IMPOSTORS | {name.format(*version): text.format(*version) for name, text in start_up.items()})
    assert output_of(run([python, pure.bundle, REPORT + "import mmap"], env=pure.environment())) == ISOLATED


def test_an_inherited_path_stays_behind_the_bundle(machine, tmp_path):
    machine.deploy(rig.finish(rig.pure_space(tmp_path), "--inherit-path"))
    write_files(machine.root / "host", IMPOSTORS | {"sitecustomize.py": "import plain.late"})
    result = machine.prints(REPORT, env={"PYTHONPATH": machine.root / "host"})
    assert result.startswith("one 1.0 None ModuleSpec(name='stranger'")
