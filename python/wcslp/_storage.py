"""Our own files: versioned JSON, replaced whole or not at all."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any


def check_writable(folder: Path, create: bool = False) -> None:
    """Before long work, so that its result has somewhere to go."""
    try:
        if create:
            folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else (error.strerror or "").lower()
        if isinstance(error, FileNotFoundError) and not create:
            reason = "the folder is missing"
        raise ValueError(f"cannot write to {folder}: {reason}; choose another folder") from None


def write_atomically(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def save(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": kind, "version": version, **content}) + "\n")


def load(path: Path, kind: str, newest_version: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a {kind} file: it is not valid JSON ({error})") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise ValueError(f'{path} is not a {kind} file: it lacks "format": "{kind}"')
    if content.get("version") not in range(1, newest_version + 1):
        raise ValueError(
            f"{path} has format version {content.get('version')!r}, and this gr-wcslp reads up to "
            f"{newest_version}; upgrade gr-wcslp"
        )
    return content
