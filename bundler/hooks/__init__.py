"""What PyInstaller's hooks know about third-party packages."""

from collections.abc import Iterable
from dataclasses import dataclass

from bundler.store import Store
from bundler.target.environment import Environment


@dataclass(frozen=True)
class HookResult:
    module: str  # that the hook is for
    source: str  # the distribution that ships the hook
    imports: tuple[str, ...] = ()  # module names, sorted
    files: tuple[str, ...] = ()  # absolute paths of files in the target's environment, sorted
    metadata: tuple[str, ...] = ()  # normalised names of distributions whose metadata is needed, sorted
    failure: str | None = None  # why the hook gave no answer; free of paths, as it goes into the manifest


class Hooks:
    def __init__(self, environment: Environment, store: Store) -> None:
        self._environment = environment
        self._store = store

    def run(self, modules: Iterable[str]) -> list[HookResult]:
        """Run the hooks that exist for these modules."""
        return []

    def close(self) -> None:
        """End the child process, if one was needed."""
