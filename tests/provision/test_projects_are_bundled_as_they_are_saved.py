import os
import shutil

import pytest

from provision.wheelhouse import assert_mentions, buildable, pyproject
from support import Workspace, output_of, uv, write_files

SOURCES = {
    "latin": "# -*- coding: latin-1 -*-\r\nWORD = 'café'\r\n".encode("latin-1"),
    "marked": "WORD = 'café'\n".encode("utf-8-sig"),
    "windows": "WORD = '''caf\\\r\né'''\r\n".encode(),
}


def test_sources_keep_their_bytes_and_read_as_text(space):
    app = """
        import latin, marked, windows

        def main():
            for module in (latin, marked, windows):
                loader = module.__spec__.loader
                print(module.WORD, ascii(loader.get_source(module.__name__)), loader.get_data(module.__file__))
        """
    printed = space.prints({"app.py": app, **{f"{name}.py": data for name, data in SOURCES.items()}})
    texts = ["# -*- coding: latin-1 -*-\nWORD = 'café'\n", "WORD = 'café'\n", "WORD = '''caf\\\né'''\n"]
    assert printed.splitlines() == [f"café {t!a} {data}" for t, data in zip(texts, SOURCES.values(), strict=True)]


def test_spaces_and_other_scripts_in_every_path(tmp_path, wheels):
    space = Workspace(tmp_path / "my wörk 日本 #1 100%")
    space.output = space.root / "my äpp.pyz"
    wheels.wheel("beta", files={"beta/dä ta.txt": "wheel"})
    write_files(space.root / "lïb one", buildable("lib"))
    app = """
        from importlib.resources import files
        import beta, lib, größe

        def main():
            print((files(beta) / "dä ta.txt").read_text(), (files(größe) / "a b/é.txt").read_text(), lib.VERSION)
        """
    space.write({"app.py": app, "größe/__init__.py": "", "größe/a b/é.txt": "own", "nëeds 1.txt": "beta\n../lïb one"})
    space.build("-r", "nëeds 1.txt", env={"BUNDLE_BUILD_CACHE": str(space.root / "cäche 1")})
    space.remove_sources()
    assert output_of(space.run()) == "wheel own 1.0\n"


def test_links_are_followed(space):
    write_files(space.root, {"shared/tools/__init__.py": "NAME = 'tools'", "shared/note.txt": "note"})
    app = "import pkgutil, tools\ndef main():\n    print(tools.NAME, pkgutil.get_data('tools', 'linked.txt'))"
    (space.project / "tools").symlink_to("../shared/tools")
    (space.root / "shared/tools/linked.txt").symlink_to("../note.txt")
    space.write({"app.py": app})
    space.build()
    space.remove_sources()
    shutil.rmtree(space.root / "shared")
    assert output_of(space.run()) == "tools b'note'\n"


@pytest.mark.parametrize("target", [".", "again"])
def test_a_loop_of_links_is_an_error(space, target):
    space.write({"app/__init__.py": "def main(): pass"})
    (space.project / "app/again").symlink_to(target)
    done = space.try_build()
    assert done.returncode != 0
    assert_mentions(done.stderr, "again", "loop")
    assert "Traceback" not in done.stderr
    assert not space.output.exists()


def test_timestamps_before_1980(space, wheels):
    write_files(space.project / "libs", buildable("lib"))
    space.write({"app.py": "import lib\ndef main():\n    print(lib.VERSION)", "requirements.txt": "./libs"})
    for path in space.project.rglob("*"):
        os.utime(path, (0, 0))
    assert space.prints({}) == "1.0\n"


def test_a_script_with_a_block(space, wheels):
    wheels.wheel("beta", "2.0")
    script = '# /// script\r\n# dependencies = ["beta"]\r\n# ///\r\nimport beta\r\nprint(beta.VERSION)\r\n'
    space.write({"tools/my-tool.py": script.encode("utf-8-sig")})
    done = space.build(entry="tools/my-tool.py")
    assert "my-tool.py, installed by uv" in " ".join((done.stdout + done.stderr).split())
    space.remove_sources()
    assert output_of(space.run()) == "2.0\n"


def test_a_packages_command_needs_no_project(space, wheels):
    wheels.wheel("tool", files={"tool/cli.py": "def main():\n    print('ran')"}, scripts="do-it = tool.cli:main")
    assert space.prints({}, "--with", "tool", entry="do-it") == "ran\n"


def test_data_outside_site_packages_comes_from_the_environment_and_from_with(space, wheels):
    space.install("old", {"old.py": "", "../../../share/old.txt": "old"})
    wheels.wheel("new", files={"new-1.0.data/data/share/new.txt": "new"})
    app = """
        import pathlib, sys, old, new

        def main():
            print([pathlib.Path(sys.prefix, "share", name).read_text() for name in ("old.txt", "new.txt")])
        """
    assert space.prints({"app.py": app}, "--with", "new") == "['old', 'new']\n"


def test_the_table_holds_the_options(space, wheels):
    wheels.wheel("beta")
    table = '[tool.bundle]\nentry = "app"\noutput = "out/x.pyz"\nwith = ["beta"]\nshebang = "/opt/python"'
    space.write({"pyproject.toml": table, "app.py": "import beta\nprint(beta.VERSION)"})
    output_of(space.bundle("build", "--python", space.python, "--shebang", "/bin/other"))
    (space.project / "out/x.pyz").rename(space.output)
    assert space.output.read_bytes().startswith(b"#!/bin/other\n")
    assert output_of(space.run()) == "1.0\n"


def test_a_locked_project_gives_the_same_bytes_in_two_folders(space, wheels):
    wheels.wheel("tool", files={"tool-1.0.data/scripts/run": "#!python\n"}, scripts="tool = tool:main")
    more = '[project.scripts]\nshop = "shop:main"\n[tool.uv.sources]\nlib = { path = "lib", editable = true }'
    space.write({"pyproject.toml": pyproject("tool", "lib", more=more), "src/shop.py": "def main():\n    import tool"})
    write_files(space.project / "lib", buildable("lib"))
    with wheels.served() as index:
        uv("lock", "--project", space.project, "--default-index", index, "--python", space.python)
        space.build(entry=None)
        other = Workspace(space.root / "somewhere ëlse" / ("deep" * 40))
        shutil.copytree(space.project, other.project, copy_function=shutil.copy, dirs_exist_ok=True)
        caches = {name: str(other.root / name) for name in ("BUNDLE_BUILD_CACHE", "UV_CACHE_DIR")}
        other.build(entry=None, env=caches, umask=0o077)
    assert other.output.read_bytes() == space.output.read_bytes()
    assert output_of(other.run()) == ""
