# /// script
# dependencies = ["grpcio-tools==1.86.0"]
# ///
"""A compiler run with `sys.executable -m`, its .proto includes, and code imported after it is generated."""

import importlib
import pathlib
import subprocess
import sys
import tempfile

import grpc_tools.protoc

PROTO = """
syntax = "proto3";
import "google/protobuf/timestamp.proto";
message Tick { google.protobuf.Timestamp at = 1; }
service Clock { rpc Now(Tick) returns (Tick); }
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "clock.proto").write_text(PROTO)
        options = ["-I.", "--python_out=.", "--grpc_python_out=.", "clock.proto"]
        subprocess.run([sys.executable, "-m", grpc_tools.protoc.__name__, *options], cwd=folder, check=True)
        sys.path.insert(0, folder)
        messages, services = (importlib.import_module(name) for name in ("clock_pb2", "clock_pb2_grpc"))
        print(messages.Tick(at={"seconds": 7}).SerializeToString().hex(), services.ClockStub.__name__)
