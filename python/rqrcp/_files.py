"""Writing the few files that a call can be asked for."""

import os
import uuid
from pathlib import Path


def write_whole(path: str | os.PathLike[str], contents: bytes) -> None:
    """Writes a file whole or not at all. A pipe or a device cannot be replaced, so it is simply written to."""
    target: Path = Path(path).resolve()
    if target.exists() and not target.is_file():
        target.write_bytes(contents)
        return
    draft: Path = target.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(contents)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
