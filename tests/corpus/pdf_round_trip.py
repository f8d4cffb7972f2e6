# /// script
# dependencies = ["reportlab==5.1.3", "pypdfium2==5.15.2"]
# ///
"""Fonts on a search path, imports run by exec, and a ctypes library in a sibling package."""

import io

import pypdfium2
from reportlab.graphics.barcode import createBarcodeDrawing
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas


def main():
    pdfmetrics.registerFont(ttfonts.TTFont("Vera", "Vera.ttf"))
    buffer = io.BytesIO()
    canvas = Canvas(buffer)
    canvas.setFont("Vera", 12)
    canvas.drawString(72, 720, "Invoice 42")
    createBarcodeDrawing("Code128", value="42").drawOn(canvas, 72, 600)
    canvas.save()
    page = pypdfium2.PdfDocument(buffer.getvalue())[0]
    print(page.get_textpage().get_text_bounded(), page.render(scale=0.25).to_pil().size)
