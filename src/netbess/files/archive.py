"""A table that was downloaded as a .zip or .gz file."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from netbess.errors import InputError
from netbess.files.text import MAX_FILE_MB


def unpacked(data: bytes, name: str) -> bytes:
    """Return the one file in an archive. Anything else, a workbook too, comes back as it is."""
    limit = MAX_FILE_MB * 10**6
    try:
        if data.startswith(b"\x1f\x8b"):
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        elif data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    return data
                inner = archive.open(_only_member(archive, name)).read(limit + 1)
        else:
            return data
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name}: a damaged or locked archive or workbook; download or save it again"
        ) from error
    if len(inner) > limit:
        raise InputError(f"{name}: unpacks to more than the limit of {MAX_FILE_MB} MB")
    return inner


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        raise InputError(f"{name}: an archive of {len(members)} files; unpack it, and join them or name one")
    return members[0]
