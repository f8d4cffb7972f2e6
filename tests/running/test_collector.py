"""The runtime spares the collector work, and no program can tell."""

import pytest

from support import output_of

# Enough objects for the runtime's measures to be worth taking.
HEAVY = "KEPT = [[] for _ in range(100_000)]\n"
AT_EXIT = {
    "file": ("LOG = open('log', 'w')\nLOG.write('kept')", "kept"),
    "file in a cycle": ("class A: pass\nA.log = open('log', 'w')\nA.log.write('kept')", "kept"),
    "file that a dependency holds": ("lib.log = open('log', 'w')\nlib.log.write('kept')", "kept"),
    "__del__": ("class A:\n    def __del__(self, os=os): os.symlink('x', 'log')\na = A()", None),
    "generator": (
        "def g(os=os):\n    try: yield\n    finally: os.symlink('x', 'log')\nrunning = g()\nnext(running)",
        None,
    ),
    "weakref.finalize": ("import weakref\nweakref.finalize(lib, os.symlink, 'x', 'log')", None),
}


@pytest.mark.parametrize(("source", "text"), AT_EXIT.values(), ids=AT_EXIT)
def test_finalizers_run_at_exit(space, source, text):
    space.install("lib", {"lib.py": HEAVY + "def f(): pass"})
    space.prints({"app.py": f"import os, lib\n{source}\ndef main(): pass"})
    log = space.home / "log"
    assert log.read_text() == text if text else log.is_symlink()


def test_a_native_object_is_closed_at_exit(space):
    """SQLite removes its log only when the connection is freed, which no finalizer shows before Python 3.12."""
    app = """
        import lib, sqlite3
        DATABASE = sqlite3.connect("db")
        def main():
            DATABASE.executescript("pragma journal_mode = wal; create table t (a)")
    """
    space.install("lib", {"lib.py": HEAVY})
    space.prints({"app.py": app})
    assert [path.name for path in space.home.iterdir()] == ["db"]


@pytest.mark.parametrize("where", ["app", "lib"])
@pytest.mark.parametrize("setting", ["pass", "gc.disable()", "gc.set_threshold(123, 4, 5)", "gc.freeze()"])
def test_a_programs_own_settings_hold(space, where, setting):
    report = "print(gc.isenabled(), gc.get_threshold(), gc.get_freeze_count() > 1000)"
    space.install("lib", {"lib.py": f"import gc\n{setting if where == 'lib' else ''}\n{HEAVY}"})
    space.write(
        {"app.py": f"import gc\n{setting if where == 'app' else ''}\nimport lib\n{report}\ndef main(): {report}"}
    )
    plain = space.run_unbundled()
    assert space.prints({}) == output_of(plain)


@pytest.mark.parametrize("where", ["app", "lib"])
def test_work_at_import_time_does_not_pile_up(space, where):
    churn = """
        alive = most = 0
        class Cycle:
            def __init__(self):
                global alive, most
                self.me = self
                alive += 1
                most = max(most, alive)
            def __del__(self):
                global alive
                alive -= 1
        for _ in range(400_000):
            Cycle()
        print(most)
        main = int
    """
    space.install("lib", {"lib.py": churn})
    assert int(space.prints({"app.py": churn if where == "app" else "from lib import main"})) < 5_000


def test_a_dependency_that_saves_and_restores_the_threshold(space):
    space.install("dep", {"dep.py": "import gc\nSAVED = gc.get_threshold()\ndef restore(): gc.set_threshold(*SAVED)\n"})
    space.matches_unbundled({"app.py": "import gc, dep\ndef main():\n    dep.restore(); print(gc.get_threshold())"})


def test_a_dependency_that_scales_the_threshold(space):
    space.install("dep", {"dep.py": "import gc\na, b, c = gc.get_threshold()\ngc.set_threshold(a * 2, b, c)\n"})
    space.matches_unbundled({"app.py": "import gc, dep\ndef main(): print(gc.get_threshold())"})


def test_weakref_callback_of_a_cycle_at_exit(space):
    space.matches_unbundled(
        {
            "app.py": """
        import os, sys, weakref
        class A: pass
        def main():
            a = A(); a.me = a
            sys.keep = weakref.ref(a, lambda r, w=os.write: w(1, b"gone"))
    """
        }
    )


def test_own_code_called_from_a_dependencys_import_sees_its_threshold(space):
    space.install("dep", {"dep.py": "import os, gc, sys\ndef run(f): f()\nimport app\nrun(app.report)"})
    space.matches_unbundled(
        {
            "app.py": "import gc\ndef report(): print(gc.get_threshold())\ndef main():\n    gc.set_threshold(5, 2, 2)\n    import dep"
        }
    )
