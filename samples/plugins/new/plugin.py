"""A plug-in that relies on a newer packaging to refuse what is not a version."""

import packaging


def describe(text):
    from packaging.version import InvalidVersion, parse

    try:
        return f"packaging {packaging.__version__} reads {text} as {parse(text)!r}"
    except InvalidVersion:
        return f"packaging {packaging.__version__} refuses {text}"
