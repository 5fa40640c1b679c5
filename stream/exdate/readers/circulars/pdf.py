"""The text of a PDF, line by line, with a tab wherever a gap parts two cells."""

import pypdfium2 as pdfium  # type: ignore[import-untyped]

from exdate.errors import ExdateError
from exdate.readers.found import Note
from exdate.readers.limits import MAX_CIRCULAR_CHARACTERS, MAX_PDF_BYTES, MAX_PDF_PAGES, in_mib
from exdate.readers.unpacking import Source

# pdfium's stand-ins for a hyphen that ended a line.
_LINE_END_HYPHENS = "\x02\ufffe"
# A scan often carries a stamp or a page number as text.
_FEWEST_LETTERS = 40


def text_of(source: Source, note: Note) -> str:
    name = source.name
    if source.size > MAX_PDF_BYTES:
        raise ExdateError(f"{name}: is over the limit of {in_mib(MAX_PDF_BYTES)} for a PDF")
    try:
        with pdfium.PdfDocument(source.path.read_bytes()) as document:
            if len(document) > MAX_PDF_PAGES:
                raise ExdateError(f"{name}: is over the limit of {MAX_PDF_PAGES} pages for a PDF")
            pages, room = [], MAX_CIRCULAR_CHARACTERS + 1
            for page in document:
                pages.append(_page_text(page.get_textpage(), room))
                room -= len(pages[-1])
    except pdfium.PdfiumError as error:
        raise ExdateError(f"{name}: cannot be read as a PDF: {error}") from None
    text = "\n".join(pages)
    if sum(map(str.isalpha, text)) < _FEWEST_LETTERS:
        raise ExdateError(
            f"{name}: the PDF has no text, so it is probably a scan; run it through OCR first"
        )
    if blank := [str(number) for number, page in enumerate(pages, 1) if not page.strip()]:
        note(f"{name}: no text on page {', '.join(blank)}; a scanned page is not read")
    return text


def _page_text(page: pdfium.PdfTextPage, room: int) -> str:
    count = min(page.count_chars(), room)
    codes = [pdfium.raw.FPDFText_GetUnicode(page, index) for index in range(count)]
    text = [chr(code) if code < 0x110000 else " " for code in codes]
    for index, character in enumerate(text):
        if character in _LINE_END_HYPHENS:
            text[index] = "-\n"
        elif character == " " and 0 < index < count - 1 and text[index + 1].strip():
            _, bottom, right, top = page.get_charbox(index - 1, loose=True)
            # No space between words is as wide as the line is high.
            if page.get_charbox(index + 1, loose=True)[0] - right > 0.9 * (top - bottom) > 0:
                text[index] = "\t"
    return "".join(text).replace("\r\n", "\n")
