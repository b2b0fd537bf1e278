"""An Excel workbook as the text of its one table, so that every reader of tables takes it."""

import csv
import io
import warnings

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits

WORKBOOK_MEMBER = b"xl/workbook.xml"  # in the archive's list of files


def as_text(data: bytes) -> bytes:
    """Tab-separated. A formula gives the value that Excel last saved for it."""
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore"):  # on styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tables = {}
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly
            writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow(row)
                limits.at_most(text.tell(), limits.MAX_BYTES, "characters")
            if text.getvalue().strip('\t\n" '):
                tables[sheet.title] = text.getvalue()
    if len(tables) > 1:
        raise InputError(
            f"the workbook has several sheets ({', '.join(tables)}); keep only the one that is "
            "meant, or save it as CSV"
        )
    if not tables:
        raise InputError("the workbook is empty")
    return next(iter(tables.values())).encode("utf-8", "replace")
