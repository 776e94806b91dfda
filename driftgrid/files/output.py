"""Output that is written whole or not at all, and in which users' text stays text."""

import io
import os
import secrets
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from driftgrid.errors import InputError
from driftgrid.numerics import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves an earlier file as it was."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".driftgrid-{secrets.token_hex(6)}.tmp")
        try:
            with open(draft, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another path.") from None


def check_picture_name(path: Path) -> None:
    checks.choice(f"The ending of {path}", path.suffix.lower(), (".png", ".svg", ".pdf"))


def write_picture(path: Path, figure: "Figure") -> None:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=150)
    write_whole(path, content.getvalue())


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
