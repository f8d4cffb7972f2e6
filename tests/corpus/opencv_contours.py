# /// script
# dependencies = ["opencv-python-headless==5.1.0.95"]
# ///
"""A package that executes config files, edits sys.path and imports itself again."""

import cv2
import numpy as np


def main():
    image = np.zeros((64, 64), np.uint8)
    cv2.circle(image, (32, 32), 20, 255, -1)
    decoded = cv2.imdecode(cv2.imencode(".png", image)[1], cv2.IMREAD_GRAYSCALE)
    contours, _ = cv2.findContours(decoded, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    print(cv2.contourArea(contours[0]), cv2.Mat(decoded).shape, cv2.version.headless)
