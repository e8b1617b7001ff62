"""The shipped packs of other languages, on synthetic speech. Real speech is the benchmark's."""

import pytest

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.models import PACKS
from phonespot.models.pack import Pack, PackError, open_pack
from phonespot.models.pronunciation import Pronouncer
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.search.searcher import search

# The voice, then two sentences, each with a word that only it has.
SPEECH = {
    "ar": ("ar", "ذَهَبْتُ إِلَى المُسْتَشْفَى اليَوْمَ", "المستشفى", "أُرِيدُ بِطَاقَةً لِلْمُسَافِرِينَ", "للمسافرين"),
    "de": ("de", "Ich brauche eine Versicherung", "Versicherung", "Mein Konto ist leer", "Konto"),
    "es": ("es", "Perdí mi tarjeta ayer", "tarjeta", "Quiero una transferencia", "transferencia"),
    "fa": ("fa", "من به بیمارستان رفتم", "بیمارستان", "این دانشگاه بزرگ است", "دانشگاه"),
    "fr": ("fr", "Je voudrais un virement", "virement", "Ma facture est fausse", "facture"),
    "it": ("it", "Ho perso il passaporto", "passaporto", "Vorrei fare un bonifico", "bonifico"),
    "tr": ("tr", "Kartımı dün kaybettim", "kaybettim", "Bu fatura çok yüksek", "fatura"),
    "zh": (
        "cmn-latn-pinyin",
        "wo3 de xin4 yong4 ka3",
        "信用卡",
        "ta1 zai4 tu2 shu1 guan3",
        "图书馆",
    ),
}
LANGUAGES = sorted(table.parent.name for table in PACKS.glob("*/spelling.toml"))


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_word_is_found_in_its_own_sentence(language, say):
    pack, (voice, *said) = open_pack(language), SPEECH[language]
    parts = [
        Part(Extent(Stream(number, text)), recognise(pack, say(voice, text).astype("float32")))
        for number, text in enumerate(said[::2])
    ]
    snapshot = Snapshot([Segment.of(pack.profile, parts, with_postings=False)], [], [])
    for text, word in zip(said[::2], said[1::2], strict=True):
        best, *others = search(snapshot, Search(word, all=True)).hits
        assert best.stream == text
        assert all(hit.score < best.score / 4 for hit in others if hit.stream != text)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_pack_hears_the_phones_of_its_table_through_the_one_encoder(language):
    pack = Pack(PACKS / language)
    assert pack.profile.phones == Pronouncer(pack.folder).phones
    assert (pack.profile.language, pack.manifest.encoder) == (language, "multilingual")
    assert pack.profile.is_consistent()
    assert (pack.folder / "weights.npz").stat().st_size < 30_000


@pytest.mark.parametrize(
    ("language", "text", "said", "part"),
    [
        ("es", "Necesito hablar con el departamento de ventas", "departamento", "parta"),
        ("fr", "Je voudrais parler avec le responsable", "responsable", "sable"),
    ],
)
def test_a_word_model_gives_context_and_refuses_a_part_of_a_word(language, text, said, part, say):
    pack = open_pack(language)
    lattice = recognise(pack, say(language, text).astype("float32"))
    segment = Segment.of(pack.profile, [Part(Extent(Stream(0, text)), lattice)], False)
    snapshot = Snapshot([segment], [], [])
    (hit,) = search(snapshot, Search(said)).hits
    assert said in hit.context and not search(snapshot, Search(part)).hits


@pytest.mark.parametrize("name", ["xx", "multilingual", "", "EN"])
def test_an_unknown_language_is_named_with_the_known_ones(name):
    with pytest.raises(PackError, match=f"no pack for language {name!r}; choose ar, .*zh"):
        open_pack(name)
