import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from phonespot import blas
from phonespot.recordings import mdct


@pytest.fixture
def threads():
    """Of the BLAS libraries, in a program that has given each two."""
    blas._libraries.cache_clear()
    with (libraries := ThreadpoolController().select(user_api="blas")).limit(limits=2):
        yield lambda: {library["num_threads"] for library in libraries.info()}


def test_the_programs_setting_returns_when_the_last_user_leaves(threads):
    first, second = blas.one_blas_thread(), blas.one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert threads() == {1}
    second.__exit__(None, None, None)
    assert threads() == {2}


def test_kept_audio_is_coded_on_one_thread(threads, monkeypatch):
    seen, dct = [], mdct._dct()
    monkeypatch.setattr(mdct, "_dct", lambda: seen.append(threads()) or dct)
    mdct.spectra_of(np.zeros(800, np.float32))
    assert seen == [{1}] and threads() == {2}
