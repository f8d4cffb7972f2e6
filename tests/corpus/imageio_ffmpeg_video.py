# /// script
# dependencies = ["imageio==2.38.2", "imageio-ffmpeg==0.8.2"]
# ///
"""Plug-ins named in a table, one of which runs a program kept as a package resource."""

import os
import tempfile

import imageio.v3 as iio
import numpy as np


def main():
    frames = np.zeros((5, 32, 32, 3), np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        film = os.path.join(folder, "film.mp4")
        iio.imwrite(film, frames, plugin="FFMPEG", is_batch=True)
        print([frame.shape for frame in iio.imiter(film, plugin="FFMPEG")])
    print(iio.imread(iio.imwrite("<bytes>", frames[0], extension=".png")).shape)
