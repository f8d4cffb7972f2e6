# /// script
# dependencies = [
#     "zope.interface==6.4.post2",
#     "zope.component==6.0",
#     "zope.event==5.0",
#     "zope.hookable==6.0",
#     "backports.tarfile==1.2.0",
#     "backports.functools-lru-cache==2.0.0",
#     "setuptools==75.8.0",
# ]
# ///
"""Old-style namespace packages: -nspkg.pth files, and pkgutil.extend_path."""

from backports import tarfile
from backports.functools_lru_cache import lru_cache
from zope import component, event, interface


class IGreeter(interface.Interface):
    def greet(name):
        """Return a greeting."""


@interface.implementer(IGreeter)
class Greeter:
    def greet(self, name):
        return f"hello {name}"


def main():
    component.provideUtility(Greeter())
    event.subscribers.append(print)
    event.notify(component.getUtility(IGreeter).greet("zope"))
    print(lru_cache()(abs)(-3), len(tarfile.TarInfo("a").tobuf()))
