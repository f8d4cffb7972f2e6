import os
import sys

if __name__ == "__main__":
    # -m has put the current folder first. Its modules are the application's, and a build never imports those.
    if sys.path and sys.path[0] == os.getcwd():
        del sys.path[0]
    from bundler.cli import main

    main()
