"""sys.executable starts a Python that sees the application's modules."""

import subprocess
import sys


def main():
    for args in (["-m", "helper.job"], ["-c", "import helper.job"]):
        print(subprocess.check_output([sys.executable, *args], text=True))
