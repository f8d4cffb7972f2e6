"""Other programs inherit the caller's environment unchanged."""

import subprocess


def main():
    lines = subprocess.run(["env"], capture_output=True, text=True).stdout.splitlines()
    print(sorted({line.partition("=")[0] for line in lines} - {"PWD", "SHLVL", "_"}))
