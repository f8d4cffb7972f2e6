# /// script
# dependencies = ["dash==4.5.2"]
# ///
"""Lazy modules by the hundred, JSON validators, and scripts served out of packages."""

import re

import plotly.graph_objects as go
from dash import Dash, dcc, html


def main():
    figure = go.Figure(go.Bar(y=[1, 3], marker_color="red"), layout={"template": "plotly_dark"})
    site = Dash(__name__)
    site.layout = html.Div([dcc.Graph(figure=figure)])
    client = site.server.test_client()
    scripts = re.findall(r'<script src="(/[^"]+)"', client.get("/").text)
    print([len(client.get(script).data) for script in scripts], len(client.get("/_dash-layout").data))
