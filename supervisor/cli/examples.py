from pathlib import Path
from typing import Annotated

import typer

from supervisor.errors import InputError
from supervisor.examples_folder import examples_folder


def examples(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put them.")],
) -> None:
    """Copy the example sites and scenarios into a folder. Nothing is overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for example in sorted(examples_folder().glob("*.toml")):
            if (copy := folder / example.name).exists():
                print(f"kept   {copy}")
            else:
                copy.write_bytes(example.read_bytes())
                print(f"wrote  {copy}")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
