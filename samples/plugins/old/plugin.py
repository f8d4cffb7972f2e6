"""A plug-in that needs packaging 21, the last to accept any text as a version."""

import packaging


def describe(text):
    from packaging.version import LegacyVersion

    return f"packaging {packaging.__version__} reads {text} as {LegacyVersion(text)!r}"
