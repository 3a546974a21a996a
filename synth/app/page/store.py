"""The server's memory of uploads and of finished designs."""

import hashlib


class Store:
    """Bytes by key. Past its size, it forgets those that were used longest ago, but never the newest."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._entries: dict[str, bytes] = {}

    def get(self, key: str) -> bytes | None:
        """Return what a key holds, if it is still there."""
        if key in self._entries:
            self._entries[key] = self._entries.pop(key)
        return self._entries.get(key)

    def put(self, data: bytes, key: str | None = None) -> str:
        """Keep bytes under a key, or else under their digest, and return the key."""
        key = key or hashlib.sha256(data).hexdigest()
        self._entries.pop(key, None)
        while self._entries and len(data) + sum(map(len, self._entries.values())) > self._most_bytes:
            del self._entries[next(iter(self._entries))]
        self._entries[key] = data
        return key
