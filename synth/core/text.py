"""The encoding of a file that a user gives."""

import math

# Given more code pages, the library misreads a short file: `35 µm` turns into `35 Ám`. Latin-1 takes any bytes,
# and stands for cp1252 with a few that it lacks, as in a comment in Japanese.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def detect_encoding(data: bytes) -> str:
    """Return the codec of a file's bytes. UTF-16 and UTF-32 need a byte-order mark, and UTF-8 may have one."""
    from charset_normalizer import from_bytes  # slow to import

    # Validity alone should decide. Judged by its looks, UTF-8 with no-break spaces would lose to cp1252.
    best = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, steps=1, chunk_size=1)[0]
    return best.encoding.replace("latin_1", "cp1252")
