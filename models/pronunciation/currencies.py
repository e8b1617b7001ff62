"""What the signs and codes of money are called."""

from typing import NamedTuple


class Currency(NamedTuple):
    """Each name is a singular and a plural."""

    unit: str
    subunit: str = "cent cents"
    country: str = ""  # which is said only sometimes


_DOLLAR, _PESO = "dollar dollars", "peso pesos"
_BY_SIGNS = {
    "$": Currency(_DOLLAR),
    "usd us$": Currency(_DOLLAR, country="u. s."),
    "cad c$ ca$": Currency(_DOLLAR, country="canadian"),
    "aud a$ au$": Currency(_DOLLAR, country="australian"),
    "nzd nz$": Currency(_DOLLAR, country="new zealand"),
    "hkd hk$": Currency(_DOLLAR, country="hong kong"),
    "sgd s$": Currency(_DOLLAR, country="singapore"),
    "£ gbp": Currency("pound pounds", "penny pence"),
    "€ eur": Currency("euro euros"),
    "¥ jpy": Currency("yen yen", "sen sen"),
    "cny rmb": Currency("yuan yuan", "fen fen"),
    "₹ ₨ inr pkr rs rs.": Currency("rupee rupees", "paisa paise"),
    "chf": Currency("franc francs", country="swiss"),
    "mxn mx$": Currency(_PESO, "centavo centavos", "mexican"),
    "₱": Currency(_PESO, "centavo centavos"),
    "brl r$": Currency("real reais", "centavo centavos"),
    "sek": Currency("krona kronor", country="swedish"),
    "nok dkk kr": Currency("krone kroner"),
    "pln": Currency("zloty zlotys"),
    "zar": Currency("rand rand"),
    "aed": Currency("dirham dirhams", "fils fils"),
    "sar": Currency("riyal riyals"),
    "₩ krw": Currency("won won"),
    "₽": Currency("ruble rubles", "kopeck kopecks"),
    "₺": Currency("lira lira"),
    "₪ ils": Currency("shekel shekels"),
    "₦ ngn": Currency("naira naira", "kobo kobo"),
    "₫ vnd": Currency("dong dong"),
    "฿ thb": Currency("baht baht"),
    "₴ uah": Currency("hryvnia hryvnias"),
    "₵": Currency("cedi cedis"),
    "৳": Currency("taka taka"),
    "₿ btc": Currency("bitcoin bitcoin"),
}
CURRENCIES = {sign: each for signs, each in _BY_SIGNS.items() for sign in signs.split()}
SIGNS = "".join(sign for sign in CURRENCIES if len(sign) == 1)
