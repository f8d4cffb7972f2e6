"""Start the program: mount its bundle, hide the host's packages, and run the entry."""

from __future__ import annotations

import os
import sys

from . import _collector
from ._archive import EMBEDDED, Archive, BundleFault, NotABundle
from ._isolation import hide_host
from ._loaders import BundleLoader
from ._mount import Mount, announce, announced, log, mounts
from ._watcher import add_mount, finish_mount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import TracebackType
    from typing import Any

runtime_member = b""
# How a standalone bundle makes its sys.executable.
write_python: Callable[[Mount, list[str], list[str]], str] | None = None


def mount_own(file: str, root: str, checksum: int | None, kind: type[Mount] = Mount) -> Mount:
    """Mount the bundle that this runtime came from, which also holds the rest of the runtime."""
    try:
        archive = Archive(file)
    except OSError as error:
        raise BundleFault(f"{file} cannot be read: {error.strerror}\n  Start the program again.") from None
    except NotABundle:
        raise BundleFault(f"{file} is damaged\n  Copy or build it again.") from None
    if checksum is not None and archive.checksum != checksum:
        raise BundleFault(f"{file} is damaged, or has changed since the program started\n  Start the program again.")
    mount = kind(archive, root)
    package = sys.modules[__package__]
    package.__path__[:] = [mount.virtual(__package__)]
    package.__file__ = mount.virtual(f"{__package__}/__init__.py")
    add_mount(mount)
    return mount


def serve_host(path: str) -> None:
    """Mount the bundle for a program that is not its own, and change nothing else."""
    root = os.path.abspath(path)
    finish_mount(mount_own(root, root, None))


def become_program(mount: Mount) -> None:
    """Make this process the bundle's environment, once sys.path is right."""
    mount.is_program = True
    mount.archive.fault = announce
    # Programs compare the two to learn whether anyone has installed a hook.
    sys.excepthook = sys.__excepthook__ = _excepthook
    sys.unraisablehook = sys.__unraisablehook__ = _unraisablehook
    _collector.manage()
    finish_mount(mount)
    if mount.facts["path_files"]:
        from ._path_files import run_path_files

        run_path_files(mount)


def main(path: str, checksum: int, member: bytes) -> None:
    """What the stub calls. `member` is the runtime as the stub read it."""
    global runtime_member
    runtime_member = member
    try:
        root = os.path.realpath(path)
        mount = mount_own(root, root, checksum)
        if mount.entry(EMBEDDED):  # it is for its own interpreter only
            os.execv("/bin/sh", ["/bin/sh", "--", path, *sys.argv[1:]])
        if os.path.abspath(path) != root:
            mount.aliases.append(os.path.abspath(path))
        hide_host(mount, keep_pythonpath=_is_interpreter())
        become_program(mount)
    except BundleFault as fault:
        announce(str(fault))
        sys.exit(1)
    run(mount)


def _is_interpreter() -> bool:
    return os.environ.get("BUNDLE_INTERPRETER", "0") not in ("", "0")


def run(mount: Mount) -> None:
    is_interpreter = _is_interpreter()
    log(f"{mount.root} runs as its target {mount.facts['runs_on']}")
    _defer_executable(mount)
    header = mount.archive.header
    for name in header["preload"].split():
        __import__(name)
    if is_interpreter or not header["module"]:
        from ._interpreter import act_as_python

        act_as_python(mount, is_interpreter)
    elif header["function"]:
        sys.exit(_call(header["module"], header["function"]))
    else:
        _run_as_main(header["module"])


def attach(files: list[str], paths: list[str], checksum: int) -> None:
    """What the .pth file of the bundle's virtual environment calls. The first of `files` that is the bundle serves."""
    for file in files:
        try:
            mount = mount_own(file, paths[0], checksum)
            mount.aliases += paths[1:]
            mount.tree.adopt(sys.prefix)
            hide_host(mount, keep_pythonpath=True)
            become_program(mount)
            return
        except BundleFault as fault:
            failure = str(fault)
            if mounts:
                break
    announce(failure)
    os._exit(1)  # `site` would print a traceback and go on


def _call(module: str, function: str) -> Any:
    __import__(module)
    target: Any = sys.modules[module]
    for name in function.split("."):
        target = getattr(target, name)
    result = target()
    if type(result).__name__ == "coroutine":
        import asyncio

        return asyncio.run(result)
    return result


def _run_as_main(name: str) -> None:
    """As `python -m` does, but sys.argv[0] stays the bundle, so that the program can name and restart itself."""
    import runpy

    _, spec, code = runpy._get_module_details(name)  # type: ignore[attr-defined]
    namespace = vars(sys.modules["__main__"])
    for key in [key for key in namespace if not key.startswith("__")]:
        del namespace[key]
    if isinstance(spec.loader, BundleLoader):
        spec.loader.prepare()
    runpy._run_code(code, namespace, None, "__main__", spec)  # type: ignore[attr-defined]


def _defer_executable(mount: Mount) -> None:
    """Make sys.executable a Python that sees the bundle, and pay for that only when the program asks for it."""
    interpreter = sys.executable
    if not interpreter:
        return

    def __getattr__(name: str) -> str:
        if name != "executable":
            raise AttributeError(f"module 'sys' has no attribute {name!r}")
        # These read it when they are imported, and only to look at the interpreter's own files.
        # multiprocessing is taught to ask again when it starts a process.
        if sys._getframe(1).f_globals.get("__name__") in ("platform", "site", "sysconfig", "multiprocessing.spawn"):
            return interpreter
        from ._children import executable_for

        return executable_for(mount, interpreter)

    del sys.executable
    vars(sys).update(__getattr__=__getattr__, __dir__=lambda: sorted({*vars(sys), "executable"}))


def _excepthook(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    if not (isinstance(error, BundleFault) and str(error) in announced):
        try:
            from ._tracebacks import print_uncaught
        except Exception:  # the archive is unreadable, or the interpreter is shutting down
            plain_excepthook(kind, error, traceback)
        else:
            print_uncaught(error, traceback)


def _unraisablehook(report: Any) -> None:
    try:
        from ._tracebacks import print_unraisable
    except Exception:
        plain_unraisablehook(report)
    else:
        print_unraisable(report)


plain_excepthook = sys.__excepthook__
plain_unraisablehook = sys.__unraisablehook__
