"""What queries cost a new process: time with the page cache warm or cold, and memory (Linux)."""

import multiprocessing
import os
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from phonespot.engine.warm_up import TASKS
from phonespot.index.snapshot import read_index
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import open_pack
from phonespot.records.requests import Search
from phonespot.search.searcher import search

_PAGE_OF_HITS = Search(limit=20)

_Result = TypeVar("_Result")


class QueryCost(NamedTuple):
    opening: float  # CPU seconds
    queries: list[float]
    private_bytes: int  # the most that was resident after any query, files aside


def warm_cost(index: Path, keywords: list[str]) -> QueryCost:
    """Each keyword once, so the times include mapping pages and checking blocks."""
    return _in_new_process(_warm_cost, index, keywords)


def cold_seconds(index: Path, keywords: list[str]) -> list[float]:
    """Wall time to open the index and search it, with none of it cached. No one else may map it."""
    return _in_new_process(_cold_seconds, index, keywords)


def _in_new_process(
    measure: Callable[[Path, list[str]], _Result], index: Path, keywords: list[str]
) -> _Result:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, _load_code, (index,)) as pool:
        return pool.submit(measure, index, keywords).result()


def _load_code(index: Path) -> None:
    snapshot, pack = read_index(index), open_pack(DEFAULT_LANGUAGE)
    for name in TASKS.keys() - {"network"}:  # whose weights would count as the search's memory
        TASKS[name](pack)
    search(snapshot, replace(_PAGE_OF_HITS, query="unspelt warmup"))


def _warm_cost(index: Path, keywords: list[str]) -> QueryCost:
    for path in index.iterdir():
        with path.open("rb", buffering=0) as file:
            while file.read(1 << 16):
                pass
    began = time.process_time()
    snapshot = read_index(index)
    opening, queries, private = time.process_time() - began, [], 0
    for keyword in keywords:
        began = time.process_time()
        search(snapshot, replace(_PAGE_OF_HITS, query=keyword))
        queries.append(time.process_time() - began)
        private = max(private, _private_bytes())
    return QueryCost(opening, queries, private)


def _private_bytes() -> int:
    (kilobytes,) = re.findall(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kilobytes) * 1024


def _cold_seconds(index: Path, keywords: list[str]) -> list[float]:
    seconds = []
    for keyword in keywords:
        for path in index.iterdir():
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        began = time.perf_counter()
        search(read_index(index), replace(_PAGE_OF_HITS, query=keyword))
        seconds.append(time.perf_counter() - began)
    return seconds
