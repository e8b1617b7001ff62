import json

import pytest
import typer

from phonespot.tools.training import dialogues


def test_dialogues_give_each_clean_sentence_once(tmp_path):
    turns = [
        "{vocalsound} It 's not that long . Yeah .",
        "It's not that long!",
        "an L_C_D_ is here",
    ]
    meeting = {
        "meeting_transcripts": [{"content": turn} for turn in [*turns, "I hvae a good idea"]]
    }
    (tmp_path / "data/Product/all").mkdir(parents=True)
    (tmp_path / "data/Product/all/a.json").write_text(json.dumps(meeting))
    dialogues.main(tmp_path / "out.txt", [f"meetings={tmp_path}"])
    assert (tmp_path / "out.txt").read_text() == "it's not that long\n"
    with pytest.raises(typer.BadParameter, match="no sentences of star"):
        dialogues.main(tmp_path / "out.txt", [f"star={tmp_path}"])
