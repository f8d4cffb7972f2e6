import json
import os
import signal
import subprocess
import sys

import pytest

from faults.rig import assert_one_message, reach_pause, tmpfs, with_mounts
from support import BUNDLE, output_of, run, start

# The real command, paused when a function of the given name is first called.
PAUSING = """
import os, signal, sys
from bundler.cli import main
function, has_nameless_files = sys.argv.pop(1), sys.argv.pop(1) == "True"
if not has_nameless_files:
    vars(os).pop("O_TMPFILE", None)
def pause(frame, event, argument):
    if event == "call" and frame.f_code.co_name == function and "bundler" in frame.f_code.co_filename:
        sys.setprofile(None)
        print("waiting", flush=True)
        sys.stdin.readline()
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setprofile(pause)
main()
"""


@pytest.mark.parametrize(
    ("number", "function", "has_nameless_files"),
    [
        (signal.SIGINT, "plan", True),
        (signal.SIGINT, "digest_of", True),
        (signal.SIGINT, "digest_of", False),
        (signal.SIGTERM, "write_folders", False),
        (signal.SIGKILL, "digest_of", True),
    ],
)
def test_a_signal_leaves_the_old_output_and_no_litter(space, number, function, has_nameless_files):
    space.write({"app.py": "def main(): pass"})
    for folder in ("out", "tmp"):
        (space.root / folder).mkdir()
    (output := space.root / "out/app.pyz").write_bytes(b"the old one")
    arguments = [function, str(has_nameless_files), "build", "app:main", "-o", output, "--python", space.python]
    env = os.environ | {"TMPDIR": str(space.root / "tmp")}
    with start([sys.executable, "-c", PAUSING, *arguments], cwd=space.project, env=env, stdin=subprocess.PIPE) as child:
        reach_pause(child)
        os.killpg(child.pid, number)  # as a terminal does
        _, stderr = child.communicate(timeout=60)
    assert child.returncode in (128 + number, -number) and "Traceback" not in stderr
    assert output.read_bytes() == b"the old one"
    assert [path.name for folder in ("out", "tmp", "project") for path in (space.root / folder).iterdir()] == [
        "app.pyz",
        "app.py",
    ]


def test_a_running_build_holds_its_cache(space):
    space.write({"app.py": "def main(): pass"})
    arguments = ["plan", "True", "build", "app:main", "-o", space.output, "--python", space.python]
    env = os.environ | {"BUNDLE_BUILD_CACHE": str(space.root / "cache")}
    with start([sys.executable, "-c", PAUSING, *arguments], cwd=space.project, env=env, stdin=subprocess.PIPE) as child:
        reach_pause(child)
        entries = json.loads(output_of(run([*BUNDLE, "cache", "list", "--json"], env=env)))["entries"]
    assert {entry["in_use"] for entry in entries if entry["kind"] == "build"} == {True}


def test_a_full_disk_leaves_the_old_output(space):
    space.write({"app.py": "def main(): pass"})
    (out := space.root / "out").mkdir()
    mounts = with_mounts(tmpfs(out, "size=16k"), "echo old > ../out/app.pyz")
    then_look = ("sh", "-c", '"$@"; status=$?; ls -A ../out; cat ../out/app.pyz; exit $status', "sh")
    build = [*BUNDLE, "build", "app:main", "-o", out / "app.pyz", "--python", space.python]
    done = run([*mounts, *then_look, *build], cwd=space.project)
    assert_one_message(done, "cannot write", os.strerror(28))
    assert done.stdout == "app.pyz\nold\n"


def test_a_full_build_cache_only_costs_time(space):
    space.write({"app.py": "def main(): print('built')"})
    (cache := space.root / "cache").mkdir()
    build = [*BUNDLE, "build", "app:main", "-o", space.output, "--python", space.python]
    env = os.environ | {"BUNDLE_BUILD_CACHE": str(cache)}
    done = run([*with_mounts(tmpfs(cache, "size=64k")), *build], cwd=space.project, env=env)
    assert done.returncode == 0, done.stderr
    assert space.run().stdout == "built\n"
