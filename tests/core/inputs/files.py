"""Makes files in memory, and reads them as a server would: with no folder to look in."""

import io
import zipfile

import openpyxl

from sensorfront.api import Column, Inputs, TableFile

COLUMNS = (
    Column("name", "name"),
    Column("share", "share"),
    Column("cost", low=0),
    Column("region", "category", default="anywhere"),
)


def inputs_of(content, name="t.csv"):
    return Inputs(files={name: content.encode() if isinstance(content, str) else content})


def read(content, wanted=COLUMNS, *, file="t.csv", **options):
    """The columns of a table as lists, and the notes that reading it gave."""
    inputs = inputs_of(content, file)
    table = inputs.table(TableFile(file=file, **options) if options else file, wanted)
    return {column.name: table.texts(column.name) for column in wanted}, inputs.notes


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for cell, form in (formats or {}).items():
            page[cell].number_format = form
    book.save(content := io.BytesIO())
    return content.getvalue()


def archive(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, member in members.items():
            file.writestr(name, member)
    return content.getvalue()


def edited(book, member, old, new):
    """A workbook with one of its parts changed."""
    with zipfile.ZipFile(io.BytesIO(book)) as file:
        members = {name: file.read(name) for name in file.namelist()}
    assert old in members[member]
    return archive({**members, member: members[member].replace(old, new, 1)})


def damaged(content, rng):
    """The content with a few bytes changed, dropped or repeated."""
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, span = rng.randrange(len(content)), rng.randint(1, 8)
        content[at : at + span] = rng.choice(
            [
                rng.randbytes(span),
                content[at : at + span] * 2,
                rng.choice([b" ", b"[]", b"null", b'"', b"1e999", b"-", b",", b"\n", b"{}", b"0"]),
            ]
        )
    return bytes(content)
