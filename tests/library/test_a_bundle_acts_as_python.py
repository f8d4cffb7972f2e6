"""BUNDLE_INTERPRETER=1, compared with the interpreter itself."""

import os
import pty
import py_compile
import sys
import zipapp

import pytest

from support import make_environment, output_of, python_of, run, start, write_files

SHOW = """\
import os, sys, warnings, shop
names = {name: repr(value)[:40] for name, value in sorted(globals().items()) if name[:2] == "__" and name != "__spec__"}
names["__loader__"] = getattr(__loader__, "__name__", type(__loader__).__name__)
def typed(value: int): pass
print(names, __spec__ and __spec__.name, sys.argv, sys.path[0] if not sys.flags.isolated else "", typed.__annotations__)
print(sys.flags, sys.warnoptions, sys._xoptions, sys.stdout.write_through, os.environ.get("BUNDLE_INTERPRETER"))
"""
COMMANDS = [
    ["-c", SHOW, "a", "-u"],
    ["-c" + SHOW],
    ["-m", "show", "-m"],
    ["-mpackage", "a"],
    ["show.py", "-c"],
    ["linked.py"],
    ["--", "show.py"],
    ["package", "a"],
    ["zipped.pyz"],
    ["-x", "skipped.py"],
    [],
    ["-", "a"],
    ["-uBc", SHOW],
    ["-W", "error", "-Xutf8", "-OO", "-m", "show"],
    ["-I", "--check-hash-based-pycs", "never", "show.py"],
    ["-V"],
    ["--version"],
    ["-c", "raise SystemExit(7)"],
    ["-c", "1 / 0"],
    ["-c", "raise KeyboardInterrupt"],
    ["-c", "1 +"],
    ["-c"],
    ["-W"],
    ["-Z"],
    ["-m", "nowhere"],
    ["missing.py"],
    ["-i", "-c", "value = 3"],
]


@pytest.fixture(scope="module")
def bundle(shelf):
    files = {"app.py": "def main(): print('the entry')", "shop.py": "def price(n): return 2 * n"}
    return shelf.build("environment", files, entry="app:main", include=["shop"])


@pytest.fixture
def folder(tmp_path):
    files = dict.fromkeys(["show.py", "package/__main__.py", "elsewhere/real.py"], SHOW)
    write_files(tmp_path, files | {"skipped.py": f"not Python\n{SHOW}"})
    (tmp_path / "linked.py").symlink_to("elsewhere/real.py")
    zipapp.create_archive(tmp_path / "package", tmp_path / "zipped.pyz")
    return tmp_path


def environment(folder):
    return {"HOME": str(folder), "BUNDLE_INTERPRETER": "1", "LANG": "C.UTF-8"}


def outcome(done):
    """Python's complaints start with its own name."""
    last = done.stderr.strip().rpartition("\n")[2]
    return done.returncode, done.stdout, last.partition(": ")[2] if last.startswith("/") else last


@pytest.mark.parametrize("version", ["3.9", "3.13"])
def test_every_form_of_command_behaves_as_pythons(bundle, folder, version):
    python = make_environment(folder / "venv", python_of(version))
    write_files(next(folder.glob("venv/lib/*/site-packages")), {"shop.py": ""})
    for command in COMMANDS:
        options = {"cwd": folder, "input": "print(value)\n" if "-i" in command else SHOW}
        expected = run([python, *command], env=environment(folder) | {"BUNDLE_INTERPRETER": ""}, **options)
        expected.stdout = expected.stdout.replace(" \n", " None\n")
        actual = run([python_of(version), bundle, *command], env=environment(folder), **options)
        assert outcome(actual) == outcome(expected), command
    assert not (folder / ".cache").exists()


def test_a_compiled_script_and_a_bundled_module_run(bundle, folder):
    write_files(folder, {"price.py": "import shop; print(shop.price(4))"})
    py_compile.compile(folder / "price.py", folder / "compiled.pyc")
    assert output_of(run([sys.executable, bundle, "compiled.pyc"], cwd=folder, env=environment(folder))) == "8\n"
    assert output_of(run([sys.executable, bundle, "-m", "shop"], cwd=folder, env=environment(folder))) == ""


def test_a_terminal_gets_a_prompt(bundle, folder):
    write_files(folder, {"startup.py": "import shop"})
    ours, theirs = pty.openpty()
    variables = environment(folder) | {"PYTHONSTARTUP": "startup.py"}
    with start([sys.executable, bundle], stdin=theirs, cwd=folder, env=variables) as child:
        os.write(ours, b"shop.price(21)\n1 / 0\nraise SystemExit(3)\n")
        stdout, stderr = child.communicate(timeout=60)
    os.close(ours)
    os.close(theirs)
    assert child.returncode == 3 and "42\n" in stdout
    assert stderr.startswith(f"Python {sys.version}") and "ZeroDivisionError" in stderr and ">>> " in stdout + stderr


def test_children_get_the_bundle_through_sys_executable_and_not_the_variable(bundle, folder):
    script = f"""
        import multiprocessing, subprocess, sys
        def work(n):
            import shop
            return shop.price(n)
        if __name__ == "__main__":
            subprocess.run([sys.executable, "-c", "import shop; print(shop.price(1))"])
            subprocess.run([{sys.executable!r}, {str(bundle)!r}])
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.map(work, [2]))
    """
    write_files(folder, {"job.py": script})
    options = {"cwd": folder, "env": environment(folder)}
    assert output_of(run([sys.executable, bundle, "job.py"], **options)) == "2\nthe entry\n[4]\n"
    assert output_of(run([sys.executable, bundle, bundle], **options)) == "the entry\n"


def test_a_library_says_that_it_has_no_entry(shelf, folder):
    library = shelf.build("entryless", {"shop.py": ""}, include=["shop"])
    done = run([sys.executable, library], env={"HOME": str(folder)})
    assert done.returncode == 1 and "is a library" in done.stderr and "BUNDLE_INTERPRETER=1" in done.stderr
