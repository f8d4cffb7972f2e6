"""samples/spark has a make target of its own."""

import os
import re
import signal
import sys
import urllib.request

import pytest

from support import REPOSITORY, output_of, run, start

pytestmark = pytest.mark.network


@pytest.fixture
def variables(tmp_path):
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    return {**os.environ, "PATH": path, "BUNDLE_CACHE": str(tmp_path / "cache")}


def test_two_plug_ins_use_two_versions_of_one_library(tmp_path, variables):
    assert output_of(run([REPOSITORY / "samples/plugins/run.sh", tmp_path], env=variables)).splitlines() == [
        "packaging 21.3 reads 1.0-nightly as <LegacyVersion('1.0-nightly')>",
        "packaging 24.2 refuses 1.0-nightly",
        "the host has imported packaging: False",
    ]


def test_gunicorns_workers_serve_from_a_bundle(tmp_path, variables):
    command = ["timeout", "100", REPOSITORY / "samples/gunicorn/run.sh", tmp_path, "0"]
    variables["XDG_RUNTIME_DIR"] = str(tmp_path)  # for its control socket
    with start(command, env=variables) as server:
        log = ""
        while log.count("Booting worker") < 2:
            line = server.stderr.readline()
            assert line, log
            log += line
        address, master = re.search(r"Listening at: (\S+) \((\d+)\)", log).groups()
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{address}/%3Cb%3E", timeout=30
        ) as reply:
            greeting, _, worker = reply.read().decode().strip().rpartition(" ")
        assert greeting == "Hello, &lt;b&gt;, from worker" and f"Booting worker with pid: {worker}\n" in log
        os.kill(int(master), signal.SIGTERM)
        assert server.wait(60) == 0
