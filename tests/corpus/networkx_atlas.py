# /// script
# dependencies = ["networkx==3.6.1"]
# ///
"""Decorators compiled at run time, back ends from entry points and a compressed resource."""

import networkx as nx


def main():
    graph = nx.graph_atlas(200)
    copy = nx.parse_graphml("\n".join(nx.generate_graphml(graph)))
    print(sorted(copy.edges), nx.shortest_path(nx.karate_club_graph(), 0, 33))
