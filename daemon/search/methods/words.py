"""Word confusion networks (Hori et al.). A word that the lexicon lacks is never found."""

import re

from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.automata import START, Query
from phonespot.search.methods.blocks import Block, Table
from phonespot.search.methods.costed import Costed, Finder, rarity
from phonespot.search.methods.edits import uniform_edits
from phonespot.search.methods.networks import gathered, own_entries, phone_network
from phonespot.search.methods.word_lattice import in_nodes, word_arcs, word_label
from phonespot.search.scope import Region
from phonespot.search.term import Term


def word_table(block: Block) -> Table:
    heads, arcs = word_arcs(block, phone_network(block.lattice))
    return own_entries(gathered(in_nodes(arcs, heads), block.lattice, own_times=True)[0], block)


def _is_listed(term: Term, profile: Profile) -> bool:
    return any(
        all(word_label(word, profile) is not None for word in variant.words)
        for variant in term.pronunciations(profile.language)
    )


class WordsMethod(Costed, frozen=True):
    def warnings(self, term: Term, regions: list[Region]) -> list[str]:
        if not regions or _is_listed(term, profile := regions[0].segment.profile):
            return []
        words = [term.text] if "/" in term.text else re.findall(r"\w[\w'.-]*", term.text)
        unknown = [word for word in words if not _is_listed(Term(word, term.lexicon), profile)]
        return [
            f"the method `words` cannot find {term.text[:40]!r}: its lexicon lacks "
            f"{', '.join(unknown or words)[:80]}. Use `hybrid` or the default method"
        ]

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        query = Query(uniform_edits(profile, 0))
        for variant in variants:
            labels = [word_label(word, profile) for word in variant.words]
            if None not in labels:
                state = START
                for label in filter(None, labels):
                    state = query.add_word(state, label)
                query.accept(state, len(variant.phones), rarity(variant, variants))
        return query.finder("words", word_table)
