"""Stage 1: find, or install, the dependencies for each machine that the bundle is for."""

from pathlib import Path

from bundler.options import Options
from bundler.progress import Progress
from bundler.provision.project import project_scripts
from bundler.target.interpreter import choose_interpreter, probe
from bundler.target.model import Target

__all__ = ["project_scripts", "provision"]


def provision(options: Options, progress: Progress) -> tuple[Target, ...]:
    interpreter = probe(choose_interpreter(options.python))
    roots = options.path or tuple(root for root in (Path(), Path("src")) if root.is_dir())
    label = str(interpreter.prefix)
    return (Target(interpreter.machine, interpreter, interpreter.site_folders, interpreter.prefix, roots, label=label),)
