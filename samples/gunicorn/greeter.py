"""A WSGI application with a native dependency."""

import os

from markupsafe import escape


def application(environ, start_response):
    start_response("200 OK", [("Content-Type", "text/html; charset=utf-8")])
    name = environ["PATH_INFO"].lstrip("/").encode("latin-1").decode("utf-8", "replace")
    return [f"Hello, {escape(name)}, from worker {os.getpid()}\n".encode()]
