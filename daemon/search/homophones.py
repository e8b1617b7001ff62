"""Different words with one sound, of which one is so common that it would bury the others.

The words around a match tell them apart. Any other words that sound alike find each other's
sayings, since they may be one name or one word spelled in two ways.
"""

_GROUPS = {
    "en": (
        "ad add, aisle i'll, allowed aloud, ate eight, be bee, been bin, blew blue, board bored, "
        "brake break, buy by bye, cell sell, cent scent sent, dear deer, do due, eye i, fair fare, "
        "for four, hay hey, hear here, heard herd, hi high, higher hire, hole whole, hour our, "
        "hours ours, in inn, knew new, knight night, know no, knows nose, made maid, mail male, "
        "meat meet, oh owe, one won, passed past, rain reign, right write, road rode, scene seen, "
        "sea see, some sum, son sun, their there they're, theirs there's, threw through, "
        "to too two, wait weight, war wore, way weigh, we'll wheel, weak week, wear where, "
        "weather whether, which witch, who's whose, wood would"
    )
}


def homophones(text: str, language: str) -> set[str]:
    """A phrase has none: its other words settle which is meant, however it was typed."""
    word = text.strip().casefold().replace("\u2019", "'")
    groups = map(str.split, _GROUPS.get(language, "").split(","))
    return {other for group in groups if word in group for other in group} - {word}
