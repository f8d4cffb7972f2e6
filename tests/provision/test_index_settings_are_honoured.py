import pytest

from provision.wheelhouse import Wheelhouse, assert_mentions, buildable, pyproject
from support import uv, write_files


@pytest.fixture
def index(space, stage, monkeypatch):
    """A private index that needs a password, and whose package the folder of wheels lacks."""
    monkeypatch.delenv("PIP_NO_INDEX")
    house = Wheelhouse(space.root / "index")
    house.wheel("inhouse", "3.0")
    with house.served(password="s3cret") as url:
        yield url.replace("//", "//user:s3cret@")


@pytest.mark.parametrize("variable", ["PIP_INDEX_URL", "UV_INDEX_URL", "UV_DEFAULT_INDEX"])
def test_a_variable_names_the_index(stage, index, monkeypatch, variable):
    monkeypatch.setenv(variable, index)
    target = stage.target(with_="inhouse")
    assert stage.versions_in(target) == {"inhouse": "3.0"}
    assert "s3cret" not in repr(target) + stage.failure(with_="absent")


def test_pip_conf_with_folders_that_are_missing(space, stage, index, monkeypatch):
    text = f"[global]\nindex-url = file:///wrong\nfind-links = /gone\n[install]\nindex_url = {index}\n"
    write_files(space.home, {"pip.conf": text + "extra-index-url =\n  file:///gone/simple\n"})
    monkeypatch.setenv("PIP_CONFIG_FILE", str(space.home / "pip.conf"))
    monkeypatch.setenv("PIP_FIND_LINKS", "/gone /gone/too")
    assert stage.versions(with_="inhouse") == {"inhouse": "3.0"}


def test_the_best_version_on_any_of_pips_indexes_wins(stage, wheels, index, monkeypatch):
    wheels.wheel("inhouse", "1.0")
    monkeypatch.delenv("PIP_FIND_LINKS")
    monkeypatch.setenv("PIP_INDEX_URL", index)
    with wheels.served() as extra:
        monkeypatch.setenv("PIP_EXTRA_INDEX_URL", extra)
        assert stage.versions(with_="inhouse") == {"inhouse": "3.0"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pyproject.toml", pyproject("inhouse", more='[[tool.uv.index]]\nurl = "URL"\ndefault = true')),
        ("pyproject.toml", pyproject("inhouse", more='[tool.uv.pip]\nindex-url = "URL"')),
        ("requirements.txt", "-i URL\ninhouse"),
        ("app.py", '# /// script\n# dependencies = ["inhouse"]\n# [tool.uv]\n# index-url = "URL"\n# ///\n'),
        (
            "pyproject.toml",
            pyproject(
                "inhouse",
                more='[[tool.uv.index]]\nname = "ours"\nurl = "URL"\nexplicit = true\n'
                '[tool.uv.sources]\ninhouse = { index = "ours" }',
            ),
        ),
    ],
    ids=["index", "uv-pip", "requirements", "script", "explicit"],
)
def test_the_projects_own_index_comes_before_pips(space, stage, wheels, index, monkeypatch, name, text):
    wheels.wheel("inhouse", "9.0")
    monkeypatch.delenv("PIP_FIND_LINKS")
    space.write({name: text.replace("URL", index)})
    with wheels.served() as other:
        monkeypatch.setenv("PIP_INDEX_URL", other)
        assert stage.versions(entry="app") == {"inhouse": "3.0"}


def test_a_lock_is_fetched_with_the_credentials_of_its_index(space, stage, index, monkeypatch):
    space.write({"pyproject.toml": pyproject("inhouse")})
    uv("lock", "--no-cache", "--default-index", index, "--python", space.python)
    monkeypatch.setenv("PIP_INDEX_URL", index)
    assert stage.versions() == {"inhouse": "3.0"}


def test_a_build_backend_comes_from_the_same_index(space, stage, index, monkeypatch):
    files = buildable("lib")
    write_files(space.root / "lib", files | {"pyproject.toml": files["pyproject.toml"].replace("[]", '["inhouse"]', 1)})
    space.write({"uv.toml": f'index-url = "{index}"'})
    monkeypatch.setenv("UV_OFFLINE", "1")
    assert_mentions(stage.failure(with_="../lib"), "lib needs its build backend", "offline")
    monkeypatch.delenv("UV_OFFLINE")
    assert stage.versions(with_="../lib") == {"lib": "1.0"}


def test_pips_constraints_apply(space, stage, wheels, monkeypatch):
    wheels.wheel("beta")
    wheels.wheel("beta", "2.0")
    space.write({"limits.txt": "beta<2"})
    monkeypatch.setenv("PIP_CONSTRAINT", "limits.txt")
    assert stage.versions(with_="beta") == {"beta": "1.0"}


def test_a_refused_password_is_reported_and_not_shown(stage, index, monkeypatch):
    monkeypatch.setenv("PIP_INDEX_URL", index.replace("s3cret", "wr0ng"))
    message = stage.failure(with_="inhouse")
    assert_mentions(message, "--with: inhouse", "401", "credentials")
    assert "wr0ng" not in message


def test_an_index_that_is_down_is_not_replaced_by_another(space, stage, wheels, monkeypatch):
    with wheels.served() as url:
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", url.replace("//", "//user:s3cret@"))
    space.write({"requirements.txt": "# first\nsix"})
    message = stage.failure()
    assert_mentions(message, "requirements.txt:2: six cannot be fetched", "network", url.split("/")[2])
    assert "s3cret" not in message
