# /// script
# dependencies = ["python-docx==1.2.0", "python-pptx==1.0.2", "openpyxl==3.1.5"]
# ///
"""Template documents reached by paths that climb out of a subpackage with `..`."""

import io

import docx
import openpyxl
import pptx


def reopened(document, load):
    buffer = io.BytesIO()
    document.save(buffer)
    return load(buffer)


def main():
    letter = docx.Document()
    letter.sections[0].header.paragraphs[0].text = "Head"
    deck = pptx.Presentation()
    deck.slides.add_slide(deck.slide_layouts[0]).notes_slide.notes_text_frame.text = "Note"
    book = openpyxl.Workbook()
    book.active.append([1, 2, "=A1+B1"])
    print(reopened(letter, docx.Document).sections[0].header.paragraphs[0].text)
    print(reopened(deck, pptx.Presentation).slides[0].notes_slide.notes_text_frame.text)
    print(list(reopened(book, openpyxl.load_workbook).active.values))
