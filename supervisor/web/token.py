"""The secret that a change needs, kept in a file."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from supervisor.errors import InputError
from supervisor.site.text import read_text

SHORTEST_TOKEN = 16


def read_token(path: Path) -> str:
    token = read_text(path, 4096).strip()
    if len(token) < SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token):
        raise InputError(
            f"{path}: a token is {SHORTEST_TOKEN} or more ASCII characters without spaces; delete "
            "the file to have one made"
        )
    return token


def ensure_token(path: Path) -> str:
    """Makes the file, for its owner's eyes only, if it is not there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            with os.fdopen(descriptor, "w") as file:
                file.write(secrets.token_urlsafe(24) + "\n")
    except OSError as error:
        raise InputError(f"[web] token_file: cannot make {path}: {error.strerror}") from None
    return read_token(path)
