# /// script
# dependencies = ["pyramid==2.1", "pyramid-jinja2==2.10.1", "setuptools==75.8.0"]
# ///
"""Assets, versions and entry points that are all looked up through pkg_resources."""

import pkg_resources
from pyramid.config import Configurator
from pyramid.request import Request


def main():
    with Configurator() as config:
        config.include("pyramid_jinja2")
        config.add_static_view("files", "pyramid_jinja2:")
        config.add_route("square", "/{n}")
        config.add_view(lambda request: int(request.matchdict["n"]) ** 2, route_name="square", renderer="json")
        site = config.make_wsgi_app()
    print(Request.blank("/12").get_response(site).text, Request.blank("/files/filters.py").get_response(site).status)
    print(
        pkg_resources.get_distribution("webob").version,
        sorted(pkg_resources.resource_listdir("pyramid", "scripts"))[-1],
    )
    print(next(pkg_resources.iter_entry_points("console_scripts", "proutes")).resolve().__module__)
