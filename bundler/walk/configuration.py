"""Modules that the project's configuration files name, such as a logging handler or a list of plug-ins."""

import codecs
import os
import re
from collections.abc import Iterator

from bundler.knowledge import TOOL_CONFIGURATION

SUFFIXES = (".cfg", ".conf", ".ini", ".json", ".toml", ".yaml", ".yml", ".zcml")
LARGEST = 256 << 10  # beyond this it is data
LARGEST_WITH_WORDS = 16 << 10
BUDGET = 8 << 20  # for all files together, each counted as at least a page
NAME = re.compile(r"(?<![\w.-])[^\W\d]\w*(?:\.\w+)*(?::[\w.]+)?(?![\w-])")


class Configuration:
    def __init__(self) -> None:
        self._budget = BUDGET
        self._seen: set[str] = set()

    def names_in(self, file: str, with_words: bool) -> Iterator[tuple[str, int]]:
        """Yield each dotted name with its line. Single words say less, so they count only in small, bundled files."""
        base = os.path.basename(file)
        if not base.endswith(SUFFIXES) or base in TOOL_CONFIGURATION or base[0] == "." or self._budget <= 0:
            return
        if file in self._seen:
            return
        self._seen.add(file)
        try:
            with open(file, "rb") as stream:
                data = stream.read(LARGEST + 1)
        except OSError:
            return
        self._budget -= max(len(data), 4096)
        if len(data) <= LARGEST:
            is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            lines = data.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines()
            for number, line in enumerate(lines, 1):
                for name in NAME.findall(line) if not line.lstrip().startswith(("#", ";")) else ():
                    if "." in name or ":" in name or (with_words and len(data) <= LARGEST_WITH_WORDS):
                        yield name, number
