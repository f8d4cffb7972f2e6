"""Print what the import system, importlib.resources and importlib.metadata say of the `kit` distribution.

Run as `observe.py PLACE [backport]`, where PLACE is a site-packages folder or a bundle. The two have to print the same.
"""

import importlib
import importlib.abc
import importlib.util
import os
import pkgutil
import re
import sys
import warnings

import bundle_runtime

PLACE = sys.argv[1]
warnings.simplefilter("ignore", DeprecationWarning)
bundle_runtime.install()
sys.path += [PLACE, os.path.abspath("beside")]
separator = "_" if sys.argv[2:] else "."
resources = importlib.import_module(f"importlib{separator}resources")
metadata = importlib.import_module(f"importlib{separator}metadata")
load = importlib.import_module


def names(paths):
    return sorted(path.name for path in paths if path.name != "__pycache__")


def through(manager, read):
    with manager as value:
        return read(value)


def text_of(path):
    with open(path) as file:
        return file.read()


def attributes(name):
    module = load(name)
    spec = module.__spec__
    found = {key: getattr(module, key, "unset") for key in ("__name__", "__package__", "__file__", "__cached__")}
    shown = repr(module) if spec.origin else None
    return found, list(getattr(module, "__path__", ())), shown, spec.origin, spec.parent, spec.has_location


def reloaded():
    module = load("kit.counter")
    return importlib.reload(module) is module, module.runs


def failed(name):
    try:
        load(name)
    except Exception as error:
        return repr(error), name in sys.modules, hasattr(load("kit"), name[4:]), "kit.bystander" in sys.modules


def with_cache(value):
    sys.modules.pop("lone", None)
    sys.path_importer_cache.clear()
    sys.path_importer_cache.update(value)
    try:
        return load("lone").__name__
    finally:
        importlib.invalidate_caches()


def loader(name):
    return importlib.util.find_spec(name).loader


def finder():
    return pkgutil.get_importer(PLACE)


QUESTIONS = """
[attributes(name) for name in ("kit", "kit.tool", "kit.compiled", "lone", "space", "space.inner", "space.inner.deep")]
reloaded()
failed("kit.broken"), failed("kit.stale"), failed("kit.short"), failed("kit.missing"), failed("kit.tool.below")
with_cache({PLACE: None})
with_cache({})
load("old.here").__name__, load("old.there").__name__, load("old").__path__
load("space.there").__name__
[runpy.run_module(name, run_name="__main__")["RESULT"] for name in ("kit", "kit.relative")]
[(found.name, found.ispkg) for found in pkgutil.walk_packages(load("kit").__path__, "kit.")]
[(loader(n).is_package(n), loader(n).get_source(n), loader(n).get_filename(n)) for n in ("kit", "kit.compiled")]
loader("lone").get_code("lone").co_filename, pickle.loads(pickle.dumps(loader("lone"))) == loader("lone")
loader("lone").get_source("other")
loader("lone").get_data(os.path.join(PLACE, "missing"))
loader("lone").get_data(os.path.join(PLACE, "kit"))
[isinstance(loader("lone"), kind) for kind in (importlib.abc.SourceLoader, importlib.abc.FileLoader)]
isinstance(finder(), importlib.abc.PathEntryFinder), finder().find_spec(""), finder().find_spec("kit-1")
finder().find_module("lone").load_module("lone").__file__, finder().find_module("missing")
finder().find_loader("space"), finder().find_loader("missing"), finder().find_loader("kit")[1]
loader("kit").load_module("kit").__path__
pkgutil.get_data("kit", "data/a.txt"), pkgutil.get_data("kit.tool", "note.txt")
names(resources.files("kit").iterdir()), resources.files("kit").name, resources.files("kit").is_dir()
[(p.is_file(), p.is_dir()) for p in map(resources.files("kit").joinpath, ("note.txt", "data", "data/", "no", "no/no"))]
resources.files("kit").joinpath("data", "a.txt").read_bytes(), (resources.files("kit") / "data" / "a.txt").read_text()
through((resources.files("kit") / "wide.txt").open(encoding="utf-16"), list)
through((resources.files("kit") / "note.txt").open("rb"), lambda f: (f.seek(2), f.read(2), f.tell(), f.seek(0, 2)))
(resources.files("kit") / "wide.txt").read_text("ascii")
(resources.files("kit") / "no").read_bytes()
(resources.files("kit") / "data").read_bytes()
list((resources.files("kit") / "note.txt").iterdir())
list((resources.files("kit") / "no").iterdir())
names(resources.files("kit").rglob("*.txt")), names(resources.files("kit").glob("data/*"))
(resources.files("kit.tool") / "note.txt").read_text()
(resources.files("lone") / "kit" / "note.txt").read_text()
load("kit.implicit").read(resources)
resources.read_text("kit", "note.txt"), resources.read_binary("kit", "note.txt")
through(resources.open_text("kit", "wide.txt", encoding="utf-16"), list)
through(resources.open_binary("kit", "note.txt"), list)
sorted(set(resources.contents("kit")) - {"__pycache__"})
[resources.is_resource("kit", name) for name in ("note.txt", "data", "no")]
resources.read_text("kit", "no")
resources.read_text("kit", "data", "a.txt", encoding="utf-8")
names(resources.files("space").iterdir()), resources.files("space").is_dir(), resources.files("space").name
[(resources.files("space") / name).read_text() for name in ("here.txt", "there.txt", "both.txt")]
(resources.files("space") / "no").is_file(), (resources.files("space.inner") / "deep.py").read_text()
resources.read_text("space", "here.txt")
metadata.version("KIT"), metadata.metadata("kit")["Summary"], metadata.requires("kit")
metadata.version("missing")
sorted(found.metadata["Name"] for found in metadata.distributions(path=[PLACE]))
[(point.name, point.load().__name__) for point in metadata.entry_points(group="kit.tools")]
[(point.name, point.group) for point in metadata.distribution("kit").entry_points]
metadata.packages_distributions()["kit"]
sorted(map(str, metadata.files("kit")))
[(file.read_text(), file.read_binary()) for file in metadata.files("kit") if file.name == "note.txt"]
metadata.distribution("kit").read_text("missing"), isinstance(metadata.distribution("kit"), metadata.Distribution)
os.path.exists(os.path.expanduser("~/.cache"))
text_of(metadata.distribution("kit").locate_file("kit/note.txt"))
[text_of(file.locate()) for file in metadata.files("kit") if file.name == "a.txt"]
through(resources.path("kit", "note.txt"), text_of)
through(resources.as_file(resources.files("kit") / "data/a.txt"), text_of)
through(resources.as_file(resources.files("kit") / "data"), os.listdir)
through(resources.as_file(resources.files("space") / "here.txt"), text_of)
"""

for question in QUESTIONS.strip().splitlines():
    try:
        answer = repr(eval(question))
    except Exception as error:
        answer = f"raises {type(error).__name__}"
    print(question, "->", re.sub(r" at 0x\w+", "", answer.replace(PLACE, "PLACE")))
