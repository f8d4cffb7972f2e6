import dataclasses
import json
import resource
import types

import pytest

import bundler
from bundler import pipeline
from bundler.store import Store
from support import BUNDLE, Workspace, output_of, run

SHOP = {
    "app.py": """
        import shop.cart
        def later():
            import gone
        def main():
            print(shop.cart.total())
    """,
    "shop/__init__.py": "",
    "shop/cart.py": """
        '''The cart.'''

        from prices import rates
        def total():
            try:
                import optional_speedup
            except ImportError:
                return rates.vat()
        def plot():
            import charts, unwanted
    """,
    "shop/unused.py": "X = 1\n",
    "motd.txt": "hello\n",
}
PRICES = {
    "prices/__init__.py": "",
    "prices/rates.py": """
        import os
        def vat():
            return open(os.path.join(os.path.dirname(__file__), "vat.txt")).read().strip()
    """,
    "prices/vat.txt": "20\n",
    "prices/tests/__init__.py": "",
    "prices/tests/test_rates.py": "",
    "../../../bin/prices": "#!/somewhere/bin/python\nprint('a script')\n",
    "../../../share/prices/table.csv": "a,b\n",
}
CHARTS = {
    "charts/__init__.py": "",
    "charts/history.py": "".join(f"RATE_{number} = {number * 7919 % 10007}\n" for number in range(3000)),
    "charts/colours.txt": "red\n",
}


def make_shop(space):
    space.write(SHOP)
    space.install("Price-List", PRICES, version="2.0", headers="License-Expression: MIT\n")
    space.install("money", {"money.py": "UNIT = 1\n"}, version="1!3.0+local", headers="License: Ask Bob, first\n")
    space.install("charts", CHARTS, requires=["money"])
    space.install("unwanted", {"unwanted.py": ""})
    return "--data", "motd.txt", "--exclude", "unwanted"


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    """Bundles of one small program, whose sources are gone."""
    space = Workspace(tmp_path_factory.mktemp("shop"))
    options = make_shop(space)
    variants = {"plain": [], "shaken": ["--shake"], "compiled": ["--no-source", "--compression", "xz"]}
    variants["zstd"] = ["--compression", "zstd"]
    built = {}
    for name, more in variants.items():
        space.build(*options, *more)
        built[name] = space.output.rename(space.root / f"{name}.pyz")
    space.remove_sources()
    return types.SimpleNamespace(**built)


@pytest.fixture
def shop_space(space):
    """The same program, and the options to build it with."""
    return space, make_shop(space)


class Tool:
    """The `bundle` command."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, memory=None, **options):
        if memory:
            options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        return run([*BUNDLE, *arguments], cwd=self.folder, **options)

    def text(self, *arguments, **options):
        return output_of(self(*arguments, **options))

    def json(self, *arguments, **options):
        return json.loads(self.text(*arguments, "--json", **options))

    def refusal(self, *arguments, **options):
        done = self(*arguments, **options)
        assert (done.returncode, done.stdout) == (1, ""), done.stderr
        assert done.stderr.startswith("error: ") and len(done.stderr.splitlines()) == 2, done.stderr
        return done.stderr


@pytest.fixture
def tool(tmp_path):
    return Tool(tmp_path)


@pytest.fixture(scope="session")
def write_items(tmp_path_factory):
    """Give the real writer a real plan with other items. That is much quicker than putting them on disk."""
    space = Workspace(tmp_path_factory.mktemp("plan"))
    space.write({"app.py": "def main(): pass\n"})
    write, calls = pipeline.write_bundle, []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(space.project)
        patch.setattr(pipeline, "write_bundle", lambda *arguments: calls.append(arguments) or write(*arguments))
        bundler.build("app:main", python=space.python, output=space.output)
    _, (plan,), *rest = calls[0]
    store = Store(space.root / "store")

    def write_items(path, items, codec="d"):
        planned = dataclasses.replace(plan, items={"app.py": plan.items["app.py"]} | {i.path: i for i in items})
        with open(path, "w+b") as file:
            arguments = [store if isinstance(argument, Store) else argument for argument in rest]
            return write(file, [dataclasses.replace(planned, codec=codec)], *arguments)

    yield write_items
    store.close()
