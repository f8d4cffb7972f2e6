"""The entry point's return value is the exit status; a change of folder loses nothing."""

import atexit
import os


def goodbye():
    import farewell

    print(farewell.TEXT)


def main():
    os.chdir("/")
    atexit.register(goodbye)
    return 7
