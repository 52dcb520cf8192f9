"""Lines of TOML, in which a device's text is never anything but text."""

import json

from supervisor.commissioning.points.equipment import one_line

MARK = "DECIDE"
LONGEST_COMMENT = 160
COMMENT_COLUMN = 40


def quoted(text: object) -> str:
    return json.dumps(one_line(str(text)), ensure_ascii=False)


def comment(text: str) -> str:
    return f"# {one_line(text)[:LONGEST_COMMENT]}".rstrip()


def entry(key: str, value: object, remark: str = "") -> str:
    """`value` is already TOML."""
    line = f"{key} = {value}"
    return f"{line:<{COMMENT_COLUMN - 2}}  {comment(remark)}" if remark else line


def undecided(key: str, question: str) -> str:
    """No key takes the mark as its value, so the file does not load until it is answered."""
    return entry(key, quoted(MARK), question)
