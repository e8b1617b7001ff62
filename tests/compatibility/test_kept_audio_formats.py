"""A block of each format that audio was ever kept in, of a chirp, and what it decoded to then."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonespot import Index

FROZEN = Path(__file__).with_name("kept_audio")


@pytest.mark.parametrize("name", ["deflated", "rans"])
def test_it_plays_as_it_did(tmp_path, name):
    wanted = soundfile.read(FROZEN / f"{name}.flac", dtype="int16")[0]
    with Index(tmp_path, keep_audio="1d") as index, index.stream("call") as call:
        call.write(np.ones_like(wanted))
    (file,) = tmp_path.glob("recordings/*/*.audio")
    file.write_bytes((FROZEN / f"{name}.audio").read_bytes())
    audio = Index(tmp_path).samples(file.parent.name)
    assert not audio.missing
    np.testing.assert_allclose(np.frombuffer(audio.pcm, "<i2"), wanted, atol=1)
