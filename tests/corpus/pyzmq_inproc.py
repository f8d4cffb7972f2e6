# /// script
# dependencies = ["pyzmq==27.3.0"]
# ///
"""A back end imported by a computed name, linked to vendored libraries."""

import zmq


def main():
    with zmq.Context() as context, context.socket(zmq.PAIR) as left, context.socket(zmq.PAIR) as right:
        left.bind("inproc://pair")
        right.connect("inproc://pair")
        left.send_json({"n": 42})
        print(right.recv_json(), zmq.has("curve"), zmq.backend.Context.__module__)
