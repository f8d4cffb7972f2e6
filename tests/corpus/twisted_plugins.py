# /// script
# dependencies = ["twisted==26.10.0"]
# ///
"""Plug-ins found by walking sys.path with its own module scanner."""

from twisted.application.reactors import getReactorTypes
from twisted.internet import endpoints, reactor, task


def main():
    print(sorted(kind.shortName for kind in getReactorTypes()))
    print(type(endpoints.serverFromString(reactor, "tcp6:0")).__name__)
    task.deferLater(reactor, 0, pow, 2, 5).addCallback(print).addBoth(lambda _: reactor.stop())
    reactor.run()
