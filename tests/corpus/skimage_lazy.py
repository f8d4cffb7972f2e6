# /// script
# dependencies = ["scikit-image==0.26.0"]
# ///
"""A lazy loader that reads .pyi stubs at run time, and sample images."""

import skimage


def main():
    coins = skimage.data.coins()
    threshold = skimage.filters.threshold_otsu(coins)
    labels = skimage.measure.label(coins > threshold)
    print(threshold, labels.max(), skimage.transform.resize(coins, (8, 8)).shape)
