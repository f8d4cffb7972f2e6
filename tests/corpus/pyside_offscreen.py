# /// script
# dependencies = ["pyside6-essentials==6.12.1"]
# ///
"""Qt's platform and image plug-ins, and bindings that link across distributions."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QImageWriter
from PySide6.QtWidgets import QApplication, QPushButton


def main():
    application = QApplication(["app", "-platform", "offscreen"])
    button = QPushButton("Go")
    button.setFixedSize(80, 30)
    button.clicked.connect(application.quit)
    button.show()
    QTimer.singleShot(0, button.click)
    print(application.exec(), application.platformName(), button.grab().size().toTuple())
    print(b"jpeg" in [bytes(kind.data()) for kind in QImageWriter.supportedImageFormats()])
