"""The base of the blocks that sit in a symbol stream and tag it at a fixed period."""

from typing import Any

import numpy as np

from wcslp import _checks

from .block import Buffers, SyncBlock

_TAGS_PER_CALL = 128


class Tagger(SyncBlock):
    _stream_types: tuple[str, ...] = ("byte", "complex")

    def __init__(self, name: str, stream_type: str, key: Any, period: int) -> None:
        _checks.choice("stream_type", stream_type, self._stream_types)
        signature = {"byte": [np.uint8], "complex": [np.complex64]}.get(stream_type)
        super().__init__(name, signature, signature)
        self._key, self._period = key, period

    def _value_at(self, offset: int) -> Any:
        raise NotImplementedError

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, period = self.nitems_read(0), self._period
        n = min(len(output_items[0]), _TAGS_PER_CALL * period)
        output_items[0][:n] = input_items[0][:n]
        for tag in self.get_tags_in_range(0, first, first + n):
            self.add_item_tag(0, tag)
        for offset in range(first + -first % period, first + n, period):
            self._tag_all(offset, self._key, self._value_at(offset))
        return n
