# /// script
# dependencies = ["soundfile==0.14.0"]
# ///
"""A single module that opens a library from a data-only package with cffi."""

import io

import soundfile


def main():
    buffer = io.BytesIO()
    soundfile.write(buffer, [0.0, 0.5, -0.5, 0.25], 8000, format="FLAC")
    buffer.seek(0)
    samples, rate = soundfile.read(buffer)
    print(samples.tolist(), rate, soundfile.__libsndfile_version__)
