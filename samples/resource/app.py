"""Read a resource with the loader's get_data. Bundled, this writes nothing to disk and runs on Python 3.9 and later.

bundle build app:main -o resource.pyz
"""

import os


def main():
    path = os.path.join(os.path.dirname(__file__), "greeting.txt")
    print(__loader__.get_data(path).decode(), end="")
