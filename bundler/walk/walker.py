"""Drive the search: seed it, and after each round widen it by what the modules found so far imply."""

import os
import re
from collections.abc import Iterable

from bundler.errors import BundleError, suggest
from bundler.hooks import HookResult, Hooks
from bundler.manifest import How, Reason
from bundler.options import Options
from bundler.scan.facts import ANY
from bundler.scan.pool import Scanner
from bundler.target.distributions import Distribution, normalise
from bundler.target.environment import Environment, Kind
from bundler.trace.recording import read_trace
from bundler.walk.configuration import Configuration
from bundler.walk.diagnose import diagnose
from bundler.walk.entry import Entry
from bundler.walk.frontier import Frontier
from bundler.walk.graph import UNCERTAIN, Edge, Graph, Node, reached_through
from bundler.walk.loose import LooseFiles
from bundler.walk.names import TEST_FILE, matcher


def walk(environment: Environment, entry: Entry, options: Options, scanner: Scanner, hooks: Hooks) -> Graph:
    walker = _Walker(environment, entry, options, scanner, hooks)
    walker.seed()
    walker.settle()
    if not options.shake:
        # The project's packages go in whole, so what their other modules import has to work too.
        walker.frontier.is_essential = False
        walker.settle()
    return walker.graph()


class _Walker:
    def __init__(
        self, environment: Environment, entry: Entry, options: Options, scanner: Scanner, hooks: Hooks
    ) -> None:
        self.environment = environment
        self.frontier = Frontier(environment, entry, matcher(options.exclude), scanner)
        self._entry, self._options, self._hooks = entry, options, hooks
        self._names, self._picks = self.frontier.names, self.frontier.picks
        self._loose = LooseFiles(environment, os.path.abspath(options.output or ""))
        self._configuration = Configuration()
        self._strings: dict[str, Node] = {}  # with the first module that holds each
        self._whole: set[str] = set()  # distributions, and packages that belong to none
        self._open: dict[str, Edge] = {}  # those that can import anything, and why
        self._own_packages: dict[str, None] = {}
        self._named_packages: list[Edge] = []
        self._has_open_scan = False
        self._wanted_files: set[str] = set()
        self._hook_results: list[HookResult] = []
        self._hooked: set[str] = set()

    def seed(self) -> None:
        frontier, entry, options = self.frontier, self._entry, self._options
        self._picks.add_declared()
        if entry.module:
            if matcher(options.exclude).match(entry.module):
                raise BundleError(f"--exclude leaves out the entry, '{entry.module}'", "Narrow the pattern.")
            for name in (entry.module, *[f"{entry.module}.__main__"] * (not entry.function)):
                if name == entry.module or self.environment.find(name):
                    frontier.start_at(Edge(name, How.ENTRY))
        for name in options.preload:
            if name.partition(".")[0] not in self.environment.target.interpreter.standard_modules:
                self._included("--preload", name)
            frontier.start_at(Edge(name, How.OPTION, detail=f"--preload {name}"))
        for pattern in options.include:
            for name in self._included("--include", pattern):
                frontier.follow(Edge(name, How.OPTION, detail=f"--include {pattern}"))
        for trace in map(read_trace, options.trace):
            for name in trace.modules:
                frontier.follow(Edge(name, How.TRACE))
            for path in trace.files:
                self._loose.add_traced(path)
                self._want_files([os.path.join(site, path) for site in self.environment.sites], Reason(How.TRACE))
        for option in options.data:
            self._loose.add_data(option)
        self._seed_path_files()
        for root in self.environment.roots:
            for name in self.environment.listing(root):
                self._read_configuration(os.path.join(root, name), name, is_bundled=False)

    def _included(self, flag: str, pattern: str) -> list[str]:
        if pattern.partition(".")[0] in self.environment.target.interpreter.standard_modules:
            return [pattern.partition("*")[0].rstrip(".")]
        is_glob = bool(re.search(r"[*?\[]", pattern))
        tops = [module.name for module in self._names.matching(pattern)] if is_glob else [pattern]
        found = list(dict.fromkeys(module.name for top in tops for module in self._names.below(top)))
        if not found:
            parent = self.environment.find(pattern.rpartition(".")[0]) if "." in pattern else None
            raise BundleError(
                f"{flag} {pattern}: no such module is in the project or installed in {self.environment.target.label}",
                f"{suggest(pattern, self.environment.child_names(parent))}Give the name that it is imported by.",
            )
        return found

    def _seed_path_files(self) -> None:
        """A .pth file with code runs in every program of its environment, whether or not anything imports it."""
        for file in self.environment.path_files:
            owner = self.environment.owner(file.path)
            if owner and file.code and not file.path.endswith("-nspkg.pth") and not self._picks.is_tool(owner):
                self._picks.add_named(owner.key, Reason(How.PATH_FILE, file=os.path.basename(file.path)))

    def settle(self) -> None:
        """Each step can only add, and the dearer or rougher ones wait until the others have nothing left."""
        steps = (
            self._follow_path_files,
            self._follow_plug_ins,
            self._run_hooks,
            self._release_tools,
            self._keep_unsure,
        )
        while True:
            self._follow_loose_files()
            found = self.frontier.drain()
            for node in found:
                self._widen(node)
            if not found and not self._loose.fresh:
                for step in steps:
                    step()
                    if self.frontier.has_work:
                        break
                else:
                    return

    def _widen(self, node: Node) -> None:
        module, facts = node.module, node.facts
        for string in facts.strings:
            self._strings.setdefault(string, node)
        importer = self.frontier.nodes.get(node.via.importer)
        # A folder of the project's may just have the name of something that a dependency tries to import.
        is_by_chance = module.file is None and importer is not None and not importer.is_own
        if not (is_by_chance or (module.file and self.environment.owner(module.file))):
            self._loose.add_package_of(node)
            if module.file and "/" in node.path and not self.environment.is_installed(module.file):
                self._own_packages[module.name.partition(".")[0]] = None
            if node.is_own and module.kind is Kind.SOURCE:
                self._loose.add_named_by(node, self._imports_a_path(node))
        if node.is_own:
            for name, line in facts.metadata:
                self._picks.add_named(name, Reason(How.STRING, module.name, node.path, line, name))
            for string in facts.strings:
                if string.partition(".")[0] in self._names.tops and self.environment.find(string):
                    self._named_packages.append(Edge(string, How.STRING, module.name, detail=string))
        self._has_open_scan |= facts.lists_others or any(package == ANY for package, _ in facts.scans)
        if cause := self.frontier.rules.why_open(node):
            edge = Edge("", How.WHOLE, module.name, cause[0], detail=cause[1])
            self._open.setdefault(self._group_of(node), edge)
            if node.distribution and not node.is_own:
                self._keep_distribution(node.distribution, edge)
                for required in (
                    self._picks.requires.get(node.distribution.key, ()) if module.kind is Kind.EXTENSION else ()
                ):
                    self._keep_distribution(required, edge)
            self._keep_package(module.name.partition(".")[0], edge, if_unlisted=True)

    def _imports_a_path(self, node: Node) -> bool:
        names = (
            name for target, taken, _, _ in node.facts.imports for name in (target, *(f"{target}.{n}" for n in taken))
        )
        return any(other.is_own and other.facts.exports for other in filter(None, map(self.frontier.nodes.get, names)))

    def _group_of(self, node: Node) -> str:
        return "" if node.is_own else node.distribution.key if node.distribution else node.module.name.partition(".")[0]

    def _follow_all(self, names: Iterable[str], cause: Edge) -> None:
        for name in names:
            self.frontier.follow(Edge(name, cause.how, cause.importer, cause.line, 0, cause.detail, cause.file))

    def _keep_distribution(self, distribution: Distribution, cause: Edge) -> None:
        if distribution.key not in self._whole:
            self._whole.add(distribution.key)
            self._follow_all(
                (name for name in self._names.modules_of(distribution) if not self._names.is_test(name)), cause
            )

    def _keep_package(self, name: str, cause: Edge, if_unlisted: bool = False) -> None:
        """With `if_unlisted`, only a package of the project or of an editable install, which no RECORD covers."""
        package = self.environment.find(name)
        if package is None or f"{name}." + "unlisted" * if_unlisted in self._whole:
            return
        modules = self._names.below(name)
        if if_unlisted:
            if package.file and not self._is_unlisted(package.file):
                return
            modules = (module for module in modules if module.file and self._is_unlisted(module.file))
        self._whole.add(f"{name}." + "unlisted" * if_unlisted)
        self._follow_all((module.name for module in modules), cause)

    def _is_unlisted(self, file: str) -> bool:
        owner = self.environment.owner(file)
        return owner is None or owner.key == self.environment.target.project_name

    def _follow_loose_files(self) -> None:
        """Python files in a folder that the project names may be run by path, and its configuration names modules."""
        fresh, self._loose.fresh = self._loose.fresh, []
        for path in fresh:
            file = self._loose.files[path]
            name = self._names.module_at(path)
            if name is None and path.endswith(".py") and file.is_own:
                self._follow_loose_module(path, path.replace(".", "_"))
            elif name is None:
                if file.is_own:
                    self._read_configuration(file.source, path, is_bundled=True)
            elif file.reason.how is not How.PACKAGE:
                self._follow_loose_module(path, name)

    def _follow_loose_module(self, path: str, name: str) -> None:
        file, module = self._loose.files[path], self.environment.find(name)
        if module is None and path.endswith(".py"):  # it can only be run by its path
            self.environment.add_script(name, file.source, path)
            module = self.environment.find(name)
        if module and module.file == file.source and not TEST_FILE.search(path) and not self._names.is_test(name):
            reason = file.reason
            self.frontier.follow(Edge(name, reason.how, reason.module, reason.line, 0, reason.detail))

    def _read_configuration(self, file: str, path: str, is_bundled: bool) -> None:
        names, paths = self._configuration.read(file, is_bundled)
        for string, line in paths:
            self._loose.add_named_in(path, string, line)
        for string, line in names:
            if string.partition(".")[0].partition(":")[0] in self._names.tops:
                for module in self.frontier.rules.modules_named(string, None):
                    edge = Edge(module.name, How.STRING, "", line, 0, string, path)
                    self.frontier.follow(edge)
                    if module.name == string:
                        self._named_packages.append(edge)

    def _follow_path_files(self) -> None:
        for file in self.environment.path_files:
            owner = self.environment.owner(file.path)
            if owner and owner.key in self._picks.chosen and not file.path.endswith("-nspkg.pth"):
                named = re.findall(
                    r"""(?:import\s+|from\s+|,\s*|__import__\(\s*\\?['"])([\w.]+)""", "\n".join(file.code)
                )
                cause = Edge("", How.PATH_FILE, file=os.path.basename(file.path))
                self._follow_all([name for name in named if self.environment.find(name)], cause)

    def _follow_plug_ins(self) -> None:
        packages = {name for name in self.frontier.nodes if "." not in name}
        for distribution, point in self._picks.new_plug_ins(set(self._strings), packages):
            user = self._strings.get(point.group)
            edge = Edge(point.module, How.ENTRY_POINT, user.module.name if user else "", detail=point.group)
            if self._picks.is_tool(distribution) and distribution.key not in self._picks.chosen:
                self.frontier.waiting_for_tools.append(edge)
            elif self._picks.add_named(distribution.key, self.frontier.reason_for(edge)):
                self.frontier.follow(edge)
                self._named_packages.append(edge)

    def _run_hooks(self) -> None:
        names = sorted({*self.frontier.nodes, *self.frontier.standard} - self._hooked)
        self._hooked.update(names)
        # Hooks go by name, and a module of the project's is not the package that happens to share it.
        names = [name for name in names if name not in self.frontier.nodes or not self.frontier.nodes[name].is_own]
        for result in self._hooks.run(names) if names else ():
            self._hook_results.append(result)
            node = self.frontier.nodes.get(result.module)
            cause = Edge("", How.HOOK, result.module if node else "", detail=result.source)
            self._follow_all(result.imports, cause)
            self._want_files(result.files, self.frontier.reason_for(cause))
            for key in result.metadata:
                wanted = self.environment.distributions.get(key)
                if wanted and not self._picks.is_tool(wanted):
                    self._picks.add_named(key, self.frontier.reason_for(cause))
            if result.failure and node and node.distribution:
                self._keep_distribution(node.distribution, Edge("", How.WHOLE, result.module, detail="its hook failed"))

    def _want_files(self, files: Iterable[str], reason: Reason) -> None:
        for file in files:
            owner = self.environment.owner(file)
            if owner and (owner.key in self._picks.chosen or not self._picks.is_tool(owner)):
                self._wanted_files.add(file)
                if name := self._names.module_at(os.path.relpath(file, owner.site).replace(os.sep, "/")):
                    cause = Edge("", reason.how, reason.module, detail=reason.detail)
                    self._follow_all([] if self._names.is_test(name) else [name], cause)
                if owner.key not in self._picks.chosen:
                    self._picks.add_named(owner.key, reason)

    def _release_tools(self) -> None:
        frontier = self.frontier
        waiting, frontier.waiting_for_tools = frontier.waiting_for_tools, []
        certain = reached_through(frontier.imports, UNCERTAIN) if waiting else set()
        for edge in waiting:
            module = self._names.longest_module(edge.target)
            owner = self._names.distribution_of(module) if module else None
            is_needed = edge.how is How.IMPORT and (edge.target in certain or self._is_built_on(owner, edge.importer))
            if is_needed or (owner and owner.key in self._picks.chosen):
                frontier.admit(edge, is_released=True)
            else:
                frontier.waiting_for_tools.append(edge)

    def _is_built_on(self, tool: Distribution | None, importer: str) -> bool:
        """A tool that requires the library which imports it is that library's other half, as a kernel is a client's."""
        node = self.frontier.nodes[importer]
        is_candidate = tool and not self._picks.is_unlocked(tool)
        required = tool.requirements(self.environment.target.machine.markers) if tool and is_candidate else []
        is_required = node.distribution and node.distribution.key in {normalise(item.name) for item in required}
        return bool(is_required) and node.via.how is How.IMPORT

    def _keep_unsure(self) -> None:
        """Keep whole what code that can import anything is likely to be pointed at."""
        if self._open:
            for edge in self._named_packages:
                detail = f"'{edge.target}' is named, and other code imports computed names"
                self._keep_package(edge.target, Edge("", How.WHOLE, edge.importer, edge.line, 0, detail, edge.file))
            self._named_packages.clear()
        if "" in self._open or self._has_open_scan or not self.frontier.is_essential:
            for name in self._own_packages:
                is_scanned = Edge("", How.WHOLE, name, detail="a dependency lists the packages that it is given")
                cause = (
                    self._open.get("", is_scanned)
                    if self.frontier.is_essential
                    else Edge("", How.PACKAGE, name, detail=name)
                )
                self._keep_package(name, cause, if_unlisted=True)
        reached = {node.distribution.key for node in self.frontier.nodes.values() if node.distribution}
        required = {required.key for requirements in self._picks.requires.values() for required in requirements}
        for key, (distribution, reason) in list(self._picks.chosen.items()):
            for other in self._picks.requires.get(key, ()) if key in self._open else ():
                if other.key not in reached:
                    self._keep_distribution(other, self._open[key])
            is_asked_for = self._options.library or (key not in reached and key not in required)
            if reason.how is How.DECLARED and is_asked_for:
                self._keep_distribution(distribution, Edge("", How.DECLARED))

    def graph(self) -> Graph:
        frontier = self.frontier
        left_out = dict(frontier.left_out)
        # What a lock does not list might as well not be installed, and leaves no mark on the bundle.
        for edge in frontier.waiting_for_tools if not self.environment.target.is_locked else ():
            if (top := edge.target.partition(".")[0]) not in frontier.nodes:
                left_out.setdefault(top, "tool")
        own = [node for node in frontier.nodes.values() if node.is_own]
        notices = [*diagnose(frontier, self._entry, self._options), *self._loose.notices(own)]
        return Graph(
            nodes=frontier.nodes,
            imports=tuple(frontier.imports),
            standard=frozenset(frontier.standard),
            distributions=dict(sorted(self._picks.chosen.items())),
            requires={key: frozenset(other.key for other in others) for key, others in self._picks.requires.items()},
            loose=self._loose.files,
            wanted_files=frozenset(self._wanted_files),
            left_out=left_out,
            hooks=tuple(sorted(self._hook_results, key=lambda result: (result.module, result.source))),
            notices=tuple(notices),
        )
