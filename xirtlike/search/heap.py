"""Keeping the best of many items inside a kernel, without allocating.

A heap is two arrays of one length, of scores and of items. It is always full, with the
worst at 0.
"""

from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part

NO_ITEM = -1

_LOWEST_SCORE = -1e3


class Heap(NamedTuple):
    scores: np.ndarray
    items: np.ndarray


def new_heap(size: int) -> Heap:
    """A heap that has to be cleared before its first use."""
    return Heap(np.empty(size), np.empty(size, np.int64))


@kernel_part
def clear(heap: Heap) -> None:
    """Fill the heap with NO_ITEM."""
    for slot in range(len(heap.scores)):
        heap.scores[slot] = _LOWEST_SCORE
        heap.items[slot] = NO_ITEM


@inlined
def offer(heap: Heap, score: float, item: int) -> None:
    """Keep an item, not negative, if it beats the worst. Of equals, the earlier stays."""
    if score > heap.scores[0]:
        _replace_worst(heap, len(heap.scores), score, item)


@kernel_part
def sort_best_first(heap: Heap) -> None:
    """Order the items by falling score. The heap then has to be cleared for reuse."""
    scores, items = heap
    for last in range(len(scores) - 1, 0, -1):
        worst_score = scores[0]
        worst_item = items[0]
        _replace_worst(heap, last, scores[last], items[last])
        scores[last] = worst_score
        items[last] = worst_item


@kernel_part
def _replace_worst(heap: Heap, size: int, score: float, item: int) -> None:
    """Put an item in the worst one's place, and let it sink within `size` slots."""
    scores, items = heap
    slot = 0
    child = 1
    while child < size:
        if child + 1 < size:
            child += scores[child + 1] < scores[child]
        if scores[child] >= score:
            break
        scores[slot] = scores[child]
        items[slot] = items[child]
        slot = child
        child = 2 * slot + 1
    scores[slot] = score
    items[slot] = item
