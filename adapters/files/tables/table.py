"""The rows of data in a file, with their column names and line numbers."""

from dataclasses import dataclass, field, replace

from adapters.errors import InputError
from adapters.files.tables.cells import Cells, Ints, sample_of


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, numbered from 1."""

    number: int
    name: str
    header: str
    """All that the file states about the column: its name, and its entry in a legend."""
    meaning: str
    """The header, or what such a column usually holds in a known publisher's files. The latter is only a guess."""
    cells: Cells
    sample: list[str]
    """A few of the filled cells, from all over the column."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of data, with the rows above their header (`preamble`), the line of each row, and notes for the user."""

    source: str
    separator: str
    preamble: list[list[str]]
    columns: list[Column]
    lines: Ints
    notes: list[str] = field(default_factory=list)
    publisher: str = ""
    """Whose files have these column names, if that is known."""

    @property
    def as_usual(self) -> str:
        """The reason to give in a note for what is assumed from the publisher."""
        return f"as is usual in files with the column names of {self.publisher}"

    def error(self, message: str, row: int | None = None) -> InputError:
        place = self.source if row is None else f"{self.source}, line {self.lines[row]}"
        return InputError(f"{place}: {message}")

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def only(self, rows: Ints) -> "Table":
        """A table with only these rows. It shares its list of notes with this one."""
        kept = [(column, column.cells[rows]) for column in self.columns]
        columns = [replace(column, cells=cells, sample=sample_of(cells)) for column, cells in kept]
        return replace(self, columns=columns, lines=self.lines[rows])


def on_lines(lines: Ints) -> str:
    """Name the first few lines, for a message."""
    shown = ", ".join(str(line) for line in lines[:5].tolist())
    rest = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"line {shown}" if len(lines) == 1 else f"lines {shown}{rest}"
