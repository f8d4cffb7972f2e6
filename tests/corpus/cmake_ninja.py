# /// script
# dependencies = ["cmake==4.5.1", "ninja==1.13.2"]
# ///
"""Programs inside a package and in bin/, one of which finds its share/ folder from its own path."""

import os
import pathlib
import subprocess
import tempfile

import cmake
import ninja

PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(note NONE)
add_custom_target(note ALL ${CMAKE_COMMAND} -E sha1sum ../CMakeLists.txt > sum.txt)
"""


def main():
    generator, builder = os.path.join(cmake.CMAKE_BIN_DIR, "cmake"), os.path.join(ninja.BIN_DIR, "ninja")
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "CMakeLists.txt").write_text(PROJECT)
        for command in ([generator, "-GNinja", f"-DCMAKE_MAKE_PROGRAM={builder}", "-Bout"], [builder, "-Cout"]):
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        print(pathlib.Path(folder, "out", "sum.txt").read_text())
