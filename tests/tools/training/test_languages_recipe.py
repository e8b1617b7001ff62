from pathlib import Path

import numpy as np
import pytest
import soundfile

torch = pytest.importorskip("torch", reason="training is an extra")

from phonespot.models.pronunciation import SHARED_PHONES  # noqa: E402
from phonespot.tools.training import corpus, synthesise, train_languages  # noqa: E402
from phonespot.tools.training.batches import Example  # noqa: E402
from phonespot.tools.training.corpus import Corpus, apart_from, write_corpus  # noqa: E402
from phonespot.tools.training.heads import Head, phones_of_all_heads  # noqa: E402
from phonespot.tools.training.layouts import Entry  # noqa: E402
from phonespot.tools.training.shared_outputs import shipped_language, stand_ins  # noqa: E402
from phonespot.tools.training.text_words import is_keyword, words_in  # noqa: E402
from phonespot.tools.training.voices import with_short_vowels  # noqa: E402


def test_training_shares_no_speaker_clip_or_sentence_with_the_test():
    test = [Entry(Path("test/1.mp3"), "ana", "¿Dónde está?")]
    kept = Entry(Path("4.mp3"), "eva", "Aquí está.")
    barred = [
        Entry(Path("2.mp3"), "ana", "Hola"),
        Entry(Path("1.mp3"), "eva", "Adiós"),
        Entry(Path("3.mp3"), "eva", "dónde está"),
    ]
    assert apart_from([*barred, kept], test) == [kept]


def test_a_small_corpus_holds_out_whole_speakers_but_not_its_main_one(tmp_path):
    soundfile.write(tmp_path / "clip.wav", np.sin(np.arange(800)) / 2, 8000)
    rows = "".join(f"clip.wav\t{speaker}\thola\n" for speaker in "dbbbaaaacc")
    (tmp_path / "clips.tsv").write_text("path\tspeaker\ttext\n" + rows)
    corpus.main("table", tmp_path / "clips.tsv", tmp_path / "small", hold_out=2)
    parts = Corpus(tmp_path / "small"), Corpus(tmp_path / "held-out-small")
    assert ["".join(u.speaker for u in part.utterances) for part in parts] == ["aaaacc", "dbbb"]
    assert [part.is_held_out for part in parts] == [False, True]


def test_a_folder_in_another_layout_is_refused_and_leaves_no_corpus(tmp_path):
    with pytest.raises(Exception, match="holds no recordings"):
        corpus.main("common_voice", tmp_path, tmp_path / "none")
    assert not list(tmp_path.iterdir())


def test_arabic_is_spoken_with_its_short_vowels_with_and_without_endings():
    pytest.importorskip("piper")
    rng = np.random.default_rng(0)
    spoken = {with_short_vowels(rng, "في البيت اليوم").split()[1] for _ in range(8)}
    assert spoken == {"الْبَيْتِ", "الْبَيْت"}


def test_only_languages_with_one_kind_of_script_share_outputs():
    es, tr, ar, fa, zh = languages = list(map(shipped_language, ["es", "tr", "ar", "fa", "zh"]))
    assert [each.head for each in (es, ar, zh)] == list(Head)
    assert set(es.outputs) & set(tr.outputs) and set(ar.outputs) & set(fa.outputs)
    assert not set(es.outputs) & set(ar.outputs + zh.outputs)
    assert max(max(each.outputs) for each in languages) == phones_of_all_heads(SHARED_PHONES) + 2


@pytest.mark.parametrize(
    ("phone", "language", "expected"),
    [("aɪ", "es", "ɑ i"), ("ɪ", "es", "i"), ("ɪ", "ar", ""), ("i", "ar", "i"), ("p", "ar", "b")],
)
def test_a_borrowed_phone_becomes_the_nearest_written_ones(phone, language, expected):
    borrower = shipped_language(language)
    found = [borrower.pronouncer.phones[label - 1] for label in stand_ins(phone, borrower)]
    assert found == expected.split()


def test_a_talkative_speaker_does_not_drown_the_others(tmp_path):
    speakers = ["much"] * 480 + ["little"] * 30
    write_corpus([(speaker, "", np.ones(80)) for speaker in speakers], tmp_path / "real")
    real = Corpus(tmp_path / "real")
    weights = train_languages.hearings([Example(real, u, [], "fa") for u in real.utterances], 1)
    assert weights[-1] / weights[0] == pytest.approx(4)
    assert sum(weights) * 80 / 8000 == pytest.approx(3600)


@pytest.mark.usefixtures("say")
def test_synthetic_speech_trains_its_own_head_and_no_other(tmp_path):
    (tmp_path / "lines.txt").write_text("mi tarjeta no funciona\n")
    for seed in range(2):
        stem = tmp_path / f"data/es/synthetic-{seed}"
        synthesise.main("espeak", "es", 0.001, stem, tmp_path / "lines.txt", seed=seed)
    folders = tmp_path / "data", tmp_path / "sounds", tmp_path / "run"
    train_languages.main(*folders, updates=1, batch_seconds=3, pull=0)
    bias = torch.load(tmp_path / "run/checkpoint.pt")["network"]["output.bias"].view(len(Head), -1)
    assert not torch.equal(bias[Head.ALPHABET], bias[Head.ABJAD])
    assert torch.equal(bias[Head.CHARACTERS], bias[Head.ABJAD])


@pytest.mark.parametrize(
    ("language", "text", "keywords"),
    [
        ("tr", "Irak'ta İki yıl", "ırak iki yıl"),
        ("fr", "L’eau de Marie-Salomé, 1999", "eau marie salomé"),
        ("ar", "ذَهَبَ في الصباح؟", "ذهب الصباح"),
        ("zh", "我的信用卡丢了。", "信用卡"),
    ],
)
def test_keywords_are_words_as_people_type_them(language, text, keywords):
    assert list(filter(is_keyword, words_in(text, language))) == keywords.split()
