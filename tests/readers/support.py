"""What the readers' tests share."""

import json
from pathlib import Path
from typing import NamedTuple

from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

from exdate.messages import parse
from exdate.readers import Hints, read_files

CIRCULARS = Path(__file__).parent / "circulars"


class Reading(NamedTuple):
    messages: list[dict]
    problems: list[tuple[int, str]]
    notes: str


def read(*paths, **hints):
    """Every message has passed the models."""
    messages, problems, notes = [], [], []
    for found in read_files(paths, Hints(**hints), note=notes.append):
        if found.problem:
            problems.append((found.line, found.problem))
        else:
            parse(found.raw)
            messages.append(json.loads(found.raw))
    return Reading(messages, problems, "\n".join(notes))


def saved(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def as_pdf(text, path):
    """Typeset anew: paragraphs wrap at other words, and tabs become real tables."""
    style, story, rows = getSampleStyleSheet()["BodyText"], [], []
    text = text.replace("₹", "Rs.").replace("**", "")
    for line in [*text.splitlines(), ""]:
        if "\t" in line or line.startswith("|"):
            rows.append([cell.strip() for cell in line.strip("|").replace("|", "\t").split("\t")])
            continue
        if rows:
            story.append(
                Table(
                    [row for row in rows if "---" not in row], style=[("SIZE", (0, 0), (-1, -1), 8)]
                )
            )
            rows = []
        if line.strip():
            story.append(Paragraph(line.replace("&", "&amp;"), style))
    SimpleDocTemplate(str(path), pagesize=landscape(A4), leftMargin=160, rightMargin=160).build(
        story
    )
    return path
