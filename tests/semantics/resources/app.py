"""importlib.resources and pkgutil.get_data."""

import pkgutil
from importlib import resources


def main():
    root = resources.files("assets")
    print(sorted(item.name for item in (root / "text").iterdir()), (root / "text").is_dir(), (root / "no").is_file())
    print(root.joinpath("text/a.txt").read_text(encoding="utf-8"), pkgutil.get_data("assets", "text/b.txt"))
    with resources.as_file(root / "text" / "a.txt") as path, open(path, "rb") as file:
        print(file.read())
