"""Open a file and give the texts in it: the file itself, the members of an archive, or the sheets of a workbook."""

import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TextIO

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.containers.weather_files import weather_as_csv
from adapters.files.containers.workbook import sheets_as_text
from adapters.files.options import ask_for
from adapters.files.words import best_matches, listed

_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xlsm", ".zip", ".gz", ".epw"}
_MAX_NESTING = 3
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
}
_OTHER_TEXTS = {
    r"(?is)(<[?!][^>]*>\s*)*<(!doctype html|html|head|body|table)\b": "a web page",
    r"(?s)<[?!]|<[\w:.-]+(\s[^>]*)?>.*(</|/>)|<[\w:.-]+\s[^>]*(xmlns|/>)": "XML",
    r'[\[\s]*\{\s*"|\[\s*[\[\n]': "JSON",
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Source:
    """The bytes of one text. `part` names its sheet or member, where the file has any."""

    name: str
    data: bytes
    part: str = ""

    def __str__(self) -> str:
        return self.name

    def open(self) -> TextIO:
        """The text, in whatever encoding it has. Every kind of line end reads as a newline."""
        limits.check(self.name, max(self.data.count(b"\n"), self.data.count(b"\r")), limits.MAX_ROWS, "rows")
        text = io.TextIOWrapper(io.BytesIO(self.data), _encoding(self.data), errors="replace")
        opening = text.read(4096).lstrip()
        if opening.rstrip("\0").count("\0") > 1:
            raise InputError(f"{self.name}: not a text file, a workbook or a zip")
        for pattern, what in _OTHER_TEXTS.items():
            if re.match(pattern, opening):
                raise InputError(f"{self.name}: this is {what}, not a table; download it as CSV or .xlsx")
        text.seek(0)
        return text


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", data[1:2000:2]), ("utf-16-be", data[:2000:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # this allows a last character that is cut off
    except UnicodeDecodeError:
        return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def _loaded(path: Path) -> Source:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file")
        limits.check(str(path), path.stat().st_size, limits.MAX_BYTES, "bytes")
        return Source(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def sources_in(path: Path | Source, sheet: str | None) -> list[Source]:
    """Every text in the file, or those whose sheet or member is named like `sheet`."""
    unpacker = _Unpacker()
    sources = list(unpacker.unpack(path if isinstance(path, Source) else _loaded(path), 0))
    if not sources:
        formats = ", ".join(sorted(suffix[1:].upper() for suffix in unpacker.suffixes - _TABLE_SUFFIXES))
        advice = f", only {formats}; download it as CSV or .xlsx" if formats else ""
        raise InputError(f"{path}: holds no .csv, .txt or .xlsx file{advice}")
    if not sheet or not sources[0].part:
        return sources
    parts = [source.part for source in sources]
    if matches := best_matches(sheet, parts):
        return [sources[index] for index in matches]
    raise InputError(f"{path}: no sheet or file {sheet!r} in it; {ask_for('sheet')} can be {listed(parts)}")


class _Unpacker:
    """Unpacks nested archives, and holds the limits on the total size and number of their members."""

    def __init__(self) -> None:
        self._bytes = self._members = 0
        self.suffixes: set[str] = set()

    def unpack(self, source: Source, depth: int) -> Iterator[Source]:
        limits.check(source.name, depth, _MAX_NESTING, "archives within each other")
        for signature, what in _OTHER_FORMATS.items():
            if source.data.startswith(signature):
                raise InputError(f"{source.name}: this is {what}; save it as .csv or .xlsx")
        try:
            if source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unzip(source, depth)
            elif source.data.startswith(b"\x1f\x8b"):
                yield from self.unpack(self._gunzip(source), depth + 1)
            elif converted := weather_as_csv(source.data):
                yield Source(f"{source.name}, as pvlib gives it", converted, source.part)
            else:
                yield source
        except _DAMAGE as error:
            raise InputError(f"{source.name}: the archive is damaged or has a password ({error})") from error

    def _count(self, source: Source, size: int, members: int) -> None:
        self._bytes += size
        self._members += members
        limits.check(source.name, self._bytes, limits.MAX_BYTES, "bytes when unpacked")
        limits.check(source.name, self._members, limits.MAX_MEMBERS, "files in an archive")

    def _gunzip(self, source: Source) -> Source:
        blocks = []
        with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as stream:
            while block := stream.read(2**24):
                self._count(source, len(block), 0)
                blocks.append(block)
        return Source(source.name, b"".join(blocks), source.part)

    def _unzip(self, source: Source, depth: int) -> Iterator[Source]:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            self._count(source, sum(member.file_size for member in members), len(members))
            names = archive.namelist()
            if "content.xml" in names and "mimetype" in names:
                raise InputError(f"{source.name}: this is an OpenDocument file; save it as .csv or .xlsx")
            if "[Content_Types].xml" in names:
                for title, text in sheets_as_text(source.name, source.data):
                    yield Source(f"{source.name}, sheet {title}", text, f"{source.part} {title}".strip())
                return
            self.suffixes.update(PurePosixPath(name).suffix.lower() for name in names)
            for member in filter(_may_hold_table, members):
                with archive.open(member) as stream:
                    data = stream.read(member.file_size)  # the size that the limit was checked on
                yield from self.unpack(Source(f"{source.name}, {member.filename}", data, member.filename), depth + 1)


def _may_hold_table(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not member.is_dir() and not hidden and path.suffix.lower() in _TABLE_SUFFIXES
