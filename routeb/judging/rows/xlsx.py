"""The cells of an xlsx workbook, at a bounded cost: a few kilobytes of zip can stand for gigabytes of XML."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader

from certification.text import Text, _
from certification.zips import TooManyFiles, open_zip
from routeb.judging.findings import Unreadable, excerpt

WIDEST_ROW = 64
MOST_PARTS = 10_000
MOST_ROWS = 2**21  # Two full sheets, with their blank rows.
MOST_HELD = 500_000  # Elements that openpyxl has in memory at once. It lets go only of rows and shared texts.
_BYTES_PER_ELEMENT = 16  # Real sheets take more.
_READINGS_OF_A_PART = 2  # A sheet is opened for its size, and again for its cells.
# As spreadsheets write them. Counting these takes a moment, where reading a million rows takes minutes.
_ENDS_OF_FILLED_ROWS = (b"</v></c></row>", b"</is></c></row>")
_LET_GO = {("sst", "si"), ("worksheet", "sheetData", "row")}

Cell = TypeVar("Cell")


def read_workbook(
    data: bytes, largest_unpacked: int, most_filled: int, convert: Callable[[Any], Cell]
) -> list[tuple[str, list[tuple[int, list[Cell]]]]]:
    """Each visible sheet's title, and its rows that hold something, with their numbers. Raises Unreadable."""
    try:
        open_zip(io.BytesIO(data), MOST_PARTS).close()
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = _Package(data, largest_unpacked, most_filled)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no data.
            reader.read()
            rows = _Rows(largest_unpacked, most_filled)
            visible = [sheet for sheet in reader.wb if sheet.sheet_state == "visible"]
            return [(sheet.title, list(rows.of(sheet, convert))) for sheet in visible]
    except TooManyFiles:
        raise _too_large(_("The workbook has more than {limit} parts.").of(limit=MOST_PARTS)) from None
    except Unreadable:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        cause = _("This is not a readable xlsx workbook ({error}).").of(error=excerpt(str(error)))
        raise Unreadable("not-text", cause) from error


class _Rows:
    def __init__(self, most_characters: int, most_filled: int) -> None:
        self.most_characters, self.most_filled = most_characters, most_filled
        self.characters = self.filled = self.seen = 0

    def of(self, sheet: Any, convert: Callable[[Any], Cell]) -> Iterator[tuple[int, list[Cell]]]:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
        previous = None
        for number, cells in enumerate(sheet.iter_rows(max_col=WIDEST_ROW), 1):
            self.seen += 1
            if self.seen > MOST_ROWS:
                raise _too_many_rows(MOST_ROWS)
            if cells is not previous and (filled := [cell for cell in cells if cell.value is not None]):
                self._count(filled)
                yield number, [convert(cell) for cell in cells[: filled[-1].column]]
            previous = cells  # One tuple stands for every row of a gap.

    def _count(self, cells: list[Any]) -> None:
        self.filled += 1
        self.characters += sum(len(cell.value) for cell in cells if isinstance(cell.value, str))
        if self.filled > self.most_filled:
            raise _too_many_rows(self.most_filled)
        if self.characters > self.most_characters:  # Any number of cells may share one long text.
            raise _unpacks_beyond(self.most_characters)


class _Package(zipfile.ZipFile):
    """Looks each part over before openpyxl gets it."""

    def __init__(self, data: bytes, largest_unpacked: int, most_filled: int) -> None:
        super().__init__(io.BytesIO(data))
        self.largest_unpacked, self.unpacked = largest_unpacked, 0
        self.most_filled, self.filled = most_filled, 0
        self.census = _Census(largest_unpacked // _BYTES_PER_ELEMENT)
        self.counted: set[str] = set()
        if sum(member.file_size for member in self.infolist()) > largest_unpacked:
            raise _unpacks_beyond(largest_unpacked)

    def open(self, name: Any, *_arguments: Any, **_options: Any) -> IO[bytes]:
        member = self.getinfo(name)
        self.unpacked += member.file_size
        if self.unpacked > _READINGS_OF_A_PART * self.largest_unpacked:  # Any number of sheets may be one part.
            raise _unpacks_beyond(self.largest_unpacked)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile(f"compression method {member.compress_type}")
        with super().open(member) as part:
            content = part.read(member.file_size)  # Without a size, it unpacks all and only then cuts it.
        if name not in self.counted:
            self.counted.add(name)
            self.filled += sum(map(content.count, _ENDS_OF_FILLED_ROWS))
            if self.filled > self.most_filled:
                raise _too_many_rows(self.most_filled)
            self.census.take(content)
        return io.BytesIO(content)


class _Census:
    def __init__(self, most_elements: int) -> None:
        self.most_elements = most_elements
        self.elements = self.held = self.held_before = self.let_go = 0
        self.path: list[str] = []

    def take(self, content: bytes) -> None:
        parser, self.path, self.let_go = expat.ParserCreate(), [], 0
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            parser.Parse(content, True)
        except (expat.ExpatError, ValueError, LookupError):  # A picture, or XML that only another parser reads.
            self.held += content.count(b"<")
            if self.held > MOST_HELD:
                raise _too_many_elements(MOST_HELD) from None

    def _start(self, name: str, _attributes: object) -> None:
        if len(self.path) < 3:
            name = name.rpartition(":")[2]
            if (*self.path, name) in _LET_GO:
                self.held_before = self.held
        self.path.append(name)
        self.held += 1
        self.elements += 1
        if self.held > MOST_HELD:
            raise _too_many_elements(MOST_HELD)
        if self.elements > self.most_elements:
            raise _too_many_elements(self.most_elements)

    def _end(self, _name: str) -> None:
        if len(self.path) <= 3 and tuple(self.path) in _LET_GO:
            self.held = self.held_before
            self.let_go += 1
            if self.let_go > MOST_ROWS:
                raise _too_large(_("The workbook has more than {limit} rows or texts.").of(limit=MOST_ROWS))
        self.path.pop()


def _too_large(cause: Text) -> Unreadable:
    return Unreadable("too-large", cause)


def _too_many_rows(limit: int) -> Unreadable:
    return _too_large(_("The file has more than {limit} rows.").of(limit=limit))


def _too_many_elements(limit: int) -> Unreadable:
    return _too_large(_("The workbook has more than {limit} XML elements. Save it as CSV.").of(limit=limit))


def _unpacks_beyond(limit: int) -> Unreadable:
    return _too_large(_("The workbook unpacks to more than {limit} MiB.").of(limit=limit // 2**20))
