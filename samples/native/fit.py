# /// script
# dependencies = ["numpy"]
# ///
"""Fit a line with native code. numpy is unpacked into the cache once, when it is first imported.

bundle build fit.py
"""

import numpy as np

if __name__ == "__main__":
    x = np.arange(10)
    slope, intercept = np.polyfit(x, 3 * x + 2, 1)
    print(f"y = {slope:.1f}x + {intercept:.1f}")
