"""One message of the live stream, translated and encoded once for all who read the same language."""

import json
from typing import Any

from kilnctl.console.asker import for_asker, wording_key


class StreamMessage:
    def __init__(self, document: dict[str, Any] | None) -> None:
        """With no document it is the stream's last."""
        self._document = document
        self._encoded: dict[str, bytes] = {}

    def encoded(self) -> bytes:
        if self._document is None:
            return b": closing\n\n"
        key = wording_key()
        if key not in self._encoded:
            text = json.dumps(for_asker(self._document), separators=(",", ":"))
            self._encoded[key] = f"data: {text}\n\n".encode()
        return self._encoded[key]
