import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from support import Workspace, run

# It runs its first argument, so one build serves many tests.
RUNNER = """
    import sys

    def main():
        exec(sys.argv[1], {})

    def square(number):
        return number * number
"""


@pytest.fixture(autouse=True)
def _only_on_linux():
    if sys.platform != "linux":
        pytest.skip("standalone bundles are for Linux")


class Program:
    """A standalone bundle, and an empty home to run it in."""

    def __init__(self, file, home):
        self.file, self.home = file, home

    def environment(self, **more):
        return {"HOME": str(self.home), "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"} | more

    def run(self, code, *arguments, before=(), env=None, **options):
        environment = self.environment(**env or {})
        return run([*before, self.file, code, *arguments], **{"cwd": self.home, "env": environment} | options)

    def prints(self, code, *arguments, **options):
        done = self.run(code, *arguments, **options)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    @property
    def interpreters(self):
        return sorted(self.home.glob(".cache/bundle/*/python-*"))


@pytest.fixture(scope="session")
def runner(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("runner"))
    space.write({"app.py": RUNNER})
    space.build("--standalone")
    space.remove_sources()
    return space.output


@pytest.fixture
def program(runner):
    """It lies outside pytest's folders, which other users cannot enter."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        root.chmod(0o755)
        (root / "home").mkdir()
        yield Program(Path(shutil.copy(runner, root / "app")), root / "home")
