import shutil

import pytest

from support import REPOSITORY, output_of

pytestmark = pytest.mark.network


def build_sample(space, name, entry):
    shutil.copytree(REPOSITORY / "samples" / name, space.project, dirs_exist_ok=True)
    space.build("--strict", entry=entry)
    space.remove_sources()


def test_the_command_line_tool(space):
    build_sample(space, "cli", None)
    assert output_of(space.run("--version")).endswith("version 1.0.0\n")
    table = output_of(space.run("--top", "1", input="the the the cat cat dog"))
    assert "cat" in table
    assert "the" not in table


def test_the_native_program(space):
    build_sample(space, "native", "fit.py")
    assert output_of(space.run()) == "y = 3.0x + 2.0\n"
