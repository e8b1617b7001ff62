import pytest

from phonespot.models.pronunciation.casual import casual_forms


@pytest.mark.parametrize(
    ("careful", "casual"),
    [
        ("w ə n d ɚ ɪ ŋ", ["w ə n d ɹ ɪ ŋ", "w ə n d ɚ ə n", "w ə n d ɚ n", "w ə n ɚ ɪ ŋ"]),
        ("f æ m ə l i", ["f æ m l i"]),
        ("l æ s t", ["l æ s"]),
        ("t w ɛ n t i", ["t w ɛ n i"]),
        ("θ ɪ ŋ", []),  # no ending, but the word's own vowel
        ("k æ t", []),
        ("b ə l i v", []),
    ],
)
def test_quick_speech_drops_only_weak_sounds(careful, casual):
    assert [" ".join(form) for form in casual_forms(tuple(careful.split()))] == casual
