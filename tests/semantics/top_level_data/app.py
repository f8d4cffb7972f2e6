"""Data beside a top-level module, read through the loader."""

import os


def main():
    print(__loader__.get_data(os.path.join(os.path.dirname(__file__), "greeting.txt")))
