"""Turn a Python application and its dependencies into one file."""
