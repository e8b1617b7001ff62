import pytest

from phonespot.models.pronunciation.characters import fold
from phonespot.models.pronunciation.choices import joined
from phonespot.models.pronunciation.readings import read_text


def readings(text):
    slots = [[(tuple(words.split()), p) for words, p in slot] for slot in read_text(fold(text))]
    return [" ".join(words) for words, _ in joined(slots, 8)]


# The text, its usual reading, and others that must be offered.
CASES = [
    ("0", "zero", "oh"),
    ("25", "twenty five", "two five"),
    ("105", "one hundred and five", "one hundred five", "a hundred and five", "one oh five"),
    ("911", "nine one one"),
    ("1,200", "twelve hundred", "one thousand two hundred"),
    ("1984", "nineteen eighty four", "one nine eight four"),
    ("2005", "two thousand and five", "twenty oh five"),
    ("2,000,013", "two million and thirteen"),
    ("90210", "nine oh two one oh", "nine zero two one zero"),
    ("0800", "oh eight hundred", "oh eight oh oh", "zero eight zero zero"),
    ("007", "oh oh seven", "double oh seven"),
    ("3.5", "three point five", "three and a half"),
    ("0.25", "zero point two five", "point two five", "nought point two five"),
    ("-4", "minus four"),
    ("5-10", "five to ten"),
    ("21st", "twenty first"),
    ("40TH", "fortieth"),
    ("1980s", "nineteen eighties"),
    ("3/4", "three quarters"),
    ("24/7", "twenty four seven"),
    ("1.2.3", "one point two point three"),
    ("$1", "one dollar"),
    ("$20", "twenty dollars"),
    ("20 €", "twenty euros"),
    ("$0.01", "one cent"),
    ("£3.50", "three pounds fifty", "three fifty", "three pounds and fifty pence"),
    ("$2.5m", "two point five million dollars"),
    ("50p", "fifty pence", "fifty p."),
    ("15%", "fifteen percent"),
    ("1 kg", "one kilogram"),
    ("10:30", "ten thirty", "half past ten"),
    ("12:45", "twelve forty five", "quarter to one"),
    ("14:00", "two o'clock", "fourteen hundred"),
    ("9.05pm", "nine oh five p. m."),
    ("March 3", "march third", "march the third", "third of march"),
    ("3 March", "third of march"),
    ("25/12/1999", "december twenty fifth nineteen ninety nine"),
    ("2020-01-02", "january second twenty twenty", "second of january twenty twenty"),
    ("555-1234", "five five five one two three four"),
    ("0161 496 1234", "oh one six one four nine six one two three four"),
    ("212 555 0147", "two one two five five five oh one four seven"),
    ("100-200", "one hundred to two hundred"),
    ("1990-1995", "nineteen ninety to nineteen ninety five"),
    ("1 000 000", "one million"),
    ("B33 8TH", "b. three three eight t. h."),
    ("1500 mg", "fifteen hundred milligrams"),
    ("Dec 25", "december twenty fifth", "twenty fifth of december"),
    ("Mon. 3rd Jan", "monday third of january"),
    ("25-Sept-2024", "twenty fifth of september twenty twenty four"),
    ("Jan sat down", "Jan sat down", "january sat down"),
    ("acct no. 12", "account number twelve"),
    ("apt 4, Park Ave", "apartment four Park avenue"),
    ("w/o fee", "without fee"),
    ("₹500", "five hundred rupees"),
    ("500 INR", "five hundred rupees"),
    ("US$5m", "five million dollars", "five million u. s. dollars"),
    ("€3,50", "three euros fifty"),
    ("$5-10", "five to ten dollars"),
    ("£9/mo", "nine pounds a month", "nine pounds per month"),
    ("20°C", "twenty degrees celsius", "twenty degrees"),
    ("1 ft", "one foot"),
    ("2 hrs 5 mins", "two hours five minutes"),
    ("100Mbps", "one hundred megabits per second"),
    ("50 m²", "fifty square meters"),
    ("5G", "five g."),
    ("5'10\"", "five foot ten"),
    ("No. 7", "number seven"),
    ("Henry VIII", "Henry the eighth"),
    ("B12", "b. twelve"),
    ("mp3", "m. p. three"),
    ("covid-19", "covid nineteen"),
    ("A.T.M.", "a. t. m."),
    ("AT&T", "a. t. and t."),
    ("plan A", "plan a."),
    ("A man", "A man"),
    ("a b c", "a. b. c."),
    ("jo_b@bank.co.uk.", "jo underscore b at bank dot co dot uk"),
    ("www.shop.de", "www dot shop dot de"),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_readings(case):
    text, usual, *others = case
    found = readings(text)
    assert found[0] == usual
    assert set(others) <= set(found)


def test_rupees_are_counted_in_lakhs():
    assert readings("Rs. 1,50,000")[0] == readings("₹150000")[0] == "one lakh fifty thousand rupees"


def test_the_words_of_readings_need_no_guess(pronouncer):
    texts = [case[0] for case in CASES]
    texts += [f"{number}th {number}0s 2/{number}" for number in range(1, 21)]
    assert [text for text in texts if pronouncer.pronounce(text)[0].guessed] == []
