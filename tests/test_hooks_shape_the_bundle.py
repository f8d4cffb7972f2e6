"""What a hook names is in the bundle, even when --shake drops everything else."""

import json
import zipfile

import pytest

HOOK_DIRS = "[pyinstaller40]\nhook-dirs = gadget.__pyinstaller:get_hook_dirs\n"
# The names come from the command line and go through C, so no analysis of the source can have kept these modules.
APP = """
    import sys
    import gadget

    def main():
        print(*map(gadget.has, sys.argv[1:]))
"""
GADGET = """
    import pickle

    def has(name):
        try:
            return pickle.loads(b"c" + name.encode() + b"\\nVALUE\\n.")
        except ImportError:
            return "missing"
"""


def build_with_hook(space, hook, *options):
    files = {
        "gadget/__init__.py": GADGET,
        "gadget/hidden.py": "from gadget.behind import VALUE",
        "gadget/behind.py": "VALUE = 'hidden'",
        "gadget/unused.py": "VALUE = 'unused'",
        "gadget/__pyinstaller/__init__.py": "",
        "gadget/__pyinstaller/hook-gadget.py": hook,
    }
    space.install("gadget", files, entry_points=HOOK_DIRS)
    space.install("driver", {"driver.py": "VALUE = 'driver'"})
    space.write({"app.py": APP})
    space.build(*options)


def found_in_bundle(space):
    space.remove_sources()
    done = space.run("gadget.hidden", "gadget.unused", "driver")
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("hook", "options", "expected"),
    [
        ("", ["--shake"], "missing missing missing"),
        ("hiddenimports = ['gadget.hidden', 'driver', 'absent']", ["--shake", "--strict"], "hidden missing driver"),
        ("hiddenimports = ['driver']", [], "hidden unused driver"),
        ("raise SystemExit('broken')", ["--shake"], "hidden unused missing"),
    ],
    ids=["no hidden imports", "hidden imports are walked", "another distribution", "a failure keeps it whole"],
)
def test_the_hook_decides_what_is_kept(space, hook, options, expected):
    build_with_hook(space, hook, *options)
    assert found_in_bundle(space) == expected.split()


def test_the_manifest_records_the_answer_and_a_stored_one_gives_the_same_bytes(space):
    build_with_hook(space, "hiddenimports = ['gadget.hidden']\nraise OSError(__file__)", "--shake")
    with zipfile.ZipFile(space.output) as archive:
        [record] = json.loads(archive.read("manifest.json"))["targets"][0]["hooks"]
    assert (record["module"], record["source"], record["imports"]) == ("gadget", "gadget", ["gadget.hidden"])
    assert record["failure"] == "hook-gadget.py:2 raised OSError: hook-gadget.py"
    first = space.output.read_bytes()
    space.build("--shake")
    assert space.output.read_bytes() == first
