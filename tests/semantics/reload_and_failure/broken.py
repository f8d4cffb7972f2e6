import bystander  # noqa: F401

1 / 0  # noqa: B018
