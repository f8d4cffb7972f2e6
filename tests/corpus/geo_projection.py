# /// script
# dependencies = ["pyproj==3.7.2", "shapely==2.2.0"]
# ///
"""A database that a vendored C library opens by path."""

from pyproj import CRS, Transformer
from shapely.geometry import Point


def main():
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(2.35, 48.85)
    print(CRS.from_epsg(2154).name, round(x), round(y), round(Point(x, y).buffer(10).area, 1))
