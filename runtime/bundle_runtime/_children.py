"""Give children that are started through sys.executable the bundle, and leave every other child alone.

The tree becomes a virtual environment whose one .pth file mounts the bundle. No variable is involved.
"""

from __future__ import annotations

import os
import sys

from . import _start
from ._archive import LOCATOR_SIZE, MARK, PREFIX, SCRIPT_TEMPLATES, ZIP_END_SIZE, Archive, BundleFault
from ._mount import Mount, announce, load, log
from ._tree import STATE, Tree

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

SCRIPTS = "Scripts" if os.name == "nt" else "bin"
# Children read a copy, so that they run this version even after another is deployed. Larger bundles are not copied.
COPY_LIMIT = 512 << 20
KEPT_PATHS = 8
SHEBANG_LIMIT = 127

# `site` runs a .pth file twice on some versions. A bundle that this Python is told to run brings its own runtime.
ATTACH = """\
def attach():
    import marshal, os, sys
    if "bundle_runtime" in sys.modules:
        return
    if sys.argv and os.path.isfile(sys.argv[0]):
        with open(sys.argv[0], "rb") as file:
            file.seek(max(0, file.seek(0, 2) - {tail}))
            if file.read().startswith({mark!r}):
                return
    with open({runtime!r}, "rb") as file:
        member, runtime = file.read(), {{}}
    exec(member if member.startswith(b"#") else marshal.loads(member), runtime)
    runtime["start"].attach({files!r}, {paths!r}, {checksum})
attach()
"""

refusal = ""  # why no child can be started, for multiprocessing, which raises no audit event


def executable_for(mount: Mount, interpreter: str) -> str:
    """Set sys.executable, and return it."""
    fault, mount.archive.fault = mount.archive.fault, BundleFault
    try:
        executable = make_environment(mount)
    except BundleFault as error:
        # The program may only want to print it. The error is for when it starts a child that could not work.
        log(f"children will not see the bundle: {error}")
        executable = interpreter
        _refuse_children(interpreter, str(error))
    finally:
        mount.archive.fault = fault
    sys.executable = executable
    for name in ("__getattr__", "__dir__"):
        vars(sys).pop(name, None)
    return executable


def make_environment(mount: Mount) -> str:
    """Return the interpreter of the bundle's virtual environment, after making whatever part of it is missing."""
    tree = mount.tree
    if mount.folder(PREFIX):
        tree.ensure(PREFIX)
    made: list[str] = []

    def fill() -> bool:
        made.append(_fill(tree))
        return True

    tree.work(fill)
    return made[-1]


def _python_of(tree: Tree) -> str:
    return os.path.join(tree.path, SCRIPTS, "python.exe" if os.name == "nt" else "python")


def _fill(tree: Tree) -> str:
    mount, archive = tree.mount, tree.mount.archive
    copy, known = (os.path.join(tree.path, STATE, name) for name in ("bundle", "paths"))
    if archive.size <= COPY_LIMIT and not _has_size(copy, archive.size):
        _write(tree, copy, _bytes_of(archive))
    # multiprocessing hands a child its parent's sys.path, so each place that the bundle has run from has to work.
    paths = [os.fsdecode(path) for path in _read(known).split(b"\0") if path]
    if mount.root not in paths:
        paths = [mount.root, *paths[:KEPT_PATHS]]
    write_if_different(tree, known, b"\0".join(map(os.fsencode, paths)))
    python = (_start.write_python or _write_python)(mount, [copy, *paths], paths)
    _write_scripts(tree)
    return python


def _write_python(mount: Mount, files: list[str], paths: list[str]) -> str:
    tree, archive = mount.tree, mount.archive
    runtime, attach = (os.path.join(tree.path, STATE, name) for name in ("runtime", "attach.py"))
    member = _start.runtime_member
    if member and not _has_size(runtime, len(member)):
        _write(tree, runtime, [member])
    base = os.path.realpath(getattr(sys, "_base_executable", ""))
    script = ATTACH.format(
        tail=LOCATOR_SIZE + ZIP_END_SIZE,
        mark=MARK,
        runtime=runtime,
        files=files,
        paths=paths,
        checksum=archive.checksum,
    )
    line = f"import sys; exec(open({attach!a}, encoding='utf-8').read(), {{}})\n"
    inherits = "true" if archive.header["inherit_path"] else "false"
    settings = f"home = {os.path.dirname(base)}\ninclude-system-site-packages = {inherits}\n"
    for path, content in [
        (attach, script.encode("utf-8")),
        (os.path.join(tree.site, "_bundle.pth"), line.encode("ascii")),
        (os.path.join(tree.path, "pyvenv.cfg"), os.fsencode(settings)),
    ]:
        write_if_different(tree, path, content)
    _link_interpreter(tree, base)
    return _python_of(tree)


def write_if_different(tree: Tree, path: str, content: bytes, is_program: bool = False) -> None:
    if _read(path) != content:
        _write(tree, path, [content], is_program)


def _link_interpreter(tree: Tree, base: str) -> None:
    python = _python_of(tree)
    load("._unpack").make_folders(tree, os.path.dirname(python), set())
    if os.name == "nt":
        if not os.path.exists(python):
            folder = os.path.join(os.path.dirname(os.__file__), "venv", "scripts", "nt")
            launcher = _read(os.path.join(folder, "venvlauncher.exe")) or _read(os.path.join(folder, "python.exe"))
            _write(tree, python, [launcher or _read(base)], is_program=True)
        return
    for link in (python, f"{python}3", "{}{}.{}".format(python, *sys.version_info)):
        if not os.path.islink(link) or os.readlink(link) != base:
            temporary = f"{link}.{os.urandom(6).hex()}"
            os.symlink(base, temporary)
            os.replace(temporary, link)


def _write_scripts(tree: Tree) -> None:
    python = os.fsencode(_python_of(tree))
    if len(python) + 2 <= SHEBANG_LIMIT and len(python.split()) == 1:
        first = b"#!" + python
    else:  # a line that sh runs and Python takes for a string
        first = b"#!/bin/sh\n'''exec' \"$(dirname -- \"$0\")/python\" \"$0\" \"$@\"\n' '''"
    templates = tree.mount.folder(SCRIPT_TEMPLATES)
    for name, _ in templates.items() if templates else ():
        content = first + b"\n" + tree.mount.read(f"{SCRIPT_TEMPLATES}/{name}").partition(b"\n")[2]
        path = os.path.join(tree.path, SCRIPTS, os.path.basename(name))
        if not _has_size(path, len(content)):
            _write(tree, path, [content], is_program=True)


def _bytes_of(archive: Archive) -> Iterator[bytes]:
    step = 4 << 20
    for position in range(0, archive.size, step):
        yield archive.read_raw(step, position)
    archive.check_unchanged()


def _has_size(path: str, size: int) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) == size


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def _write(tree: Tree, path: str, chunks: Any, is_program: bool = False) -> None:
    load("._unpack").publish_file(tree, path, chunks, is_program)


def _refuse_children(interpreter: str, message: str) -> None:
    global refusal
    refusal = message

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("subprocess.Popen", "os.exec", "os.posix_spawn") and arguments[0] == interpreter:
            raise announce(message)

    sys.addaudithook(audit)
