"""Compare names regardless of letter case, accents and separators, and quote them in messages."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from adapters.files.tables.cells import plain

TIME_WORDS = (
    r"time|date|datum|zeit|tijd|\b(mtu|isp|utc|gmt|ts|dt|ds|epoch|unix|yyyymmdd\w*|day|dag|tag|jour|hour|uur|stunde"
    r"|heure|fecha|data|start|end|from|van|von|begin\w*|period\w*|interval|month|maand|monat|horodat\w*|year|jaar|jahr)\b"
)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Lower-case words without accents: "SpotPrice_Österreich" becomes "spot price osterreich"."""
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode("utf-8")  # UTF-8 that a spreadsheet took for Windows-1252
    text = re.sub(r"(?<=[a-z]{2})(?!(?<=k)W)(?=[A-Z])", " ", plain(text))
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join("".join(letters).lower().replace("_", " ").split())


def says(pattern: str, text: str) -> bool:
    """Whether the pattern occurs in the text, as `folded` spells it."""
    return re.search(pattern, folded(text)) is not None


def best_matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The indices of the names that equal `wanted`, or else hold it as whole words, or else as any part."""
    words = re.escape(folded(wanted)).replace(r"\ ", " ?")
    tests = (
        lambda name: name == wanted,
        lambda name: says(f"^{words}$", name),
        lambda name: says(rf"^{words} ?[(\[]", name),
        lambda name: says(rf"(?<!\w){words}(?!\w)", name),
        lambda name: words.replace(" ?", "") in re.escape(folded(name).replace(" ", "")),
    )
    for test in tests:
        if matches := [index for index, name in enumerate(names) if test(name)]:
            return matches
    return []


def listed(names: Sequence[str], most: int = 20) -> str:
    """The first names in quotes, for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def quoted(text: str) -> str:
    """A user's text in quotes and cut short, for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")
