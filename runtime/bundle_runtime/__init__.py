"""The code that runs inside a bundle, and a small library: bundles on sys.path, post-import hooks, import engines."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._engine import GlobalImportEngine, ImportEngine, sysengine
    from ._library import install, real_path
    from ._post_import import notify_module_loaded, post_import_hooks, register_post_import_hook, when_imported

__all__ = [
    "GlobalImportEngine",
    "ImportEngine",
    "install",
    "notify_module_loaded",
    "post_import_hooks",
    "real_path",
    "register_post_import_hook",
    "sysengine",
    "when_imported",
]

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that this serves

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = (
            "_engine"
            if "engine" in name.lower()
            else "_library"
            if name in ("install", "real_path")
            else "_post_import"
        )
        value = globals()[name] = getattr(__import__(home, globals(), None, (name,), 1), name)
        return value

    def __dir__():
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
