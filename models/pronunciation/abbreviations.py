"""Short forms and what they stand for, the likeliest meaning first."""


def _table(text: str) -> dict[str, list[str]]:
    """An entry is one or more short forms, a colon, and their meanings with bars between."""
    entries = (entry.split(":") for entry in " ".join(text.split()).split(", "))
    return {
        short: meanings.strip().split("|") for forms, meanings in entries for short in forms.split()
    }


# None of these is an everyday word.
ABBREVIATIONS = _table("""
    feb: february, apr: april, jul: july, aug: august, sep sept: september, oct: october,
    nov: november, dec: december, tue tues: tuesday, weds: wednesday, thu thur thurs: thursday,
    fri: friday, prof: professor, capt: captain, lt: lieutenant, attn: attention, ave: avenue,
    rd: road, hwy: highway, pkwy: parkway, sq: square, ste: suite, bldg: building, rm: room,
    acct acc a/c: account, amt: amount, appt: appointment, approx: approximately, avg: average,
    asst: assistant, assn: association, bal: balance, cust: customer, dept: department,
    dob d.o.b: date of birth, ext extn: extension, govt: government, intl: international,
    mgr: manager, mgmt: management, misc: miscellaneous, msg: message, pkg: package,
    pls plz: please, pmt pymt: payment, qty: quantity, rcvd: received, stmt: statement,
    svc: service, thx: thanks, txn: transaction, xfer: transfer, tel: telephone, addr: address,
    yr: year, yrs: years, hrs: hours, mins: minutes, secs: seconds, wk: week, wks: weeks,
    mth: month, mths: months, e.g: for example, i.e: that is, w/: with, w/o: without,
    c/o: care of, n/a: not applicable, usd: dollars|u. s. dollars, gbp: pounds, eur: euros,
    inr: rupees
""")
# These are words or names too. They are short forms before a number, and may be with a capital.
AMBIGUOUS = _table("""
    jan: january, mar: march, jun: june, mon: monday, wed: wednesday, sat: saturday, sun: sunday,
    apt: apartment, ref: reference, inv: invoice, min: minimum, max: maximum, vol: volume,
    fl: floor, pl: place, ft: fort, rev: reverend, gen: general, col: colonel, sen: senator,
    gov: governor, co: company, inc: incorporated, est: estimated, exp: expiry|expires, num: number
""")
# After a number. The singular is the plural without its s, unless it is listed below.
UNITS = _table("""
    p: pence, c ¢: cents, k: thousand|kilometers, m: meters|million|minutes, bn: billion,
    g: grams, kg kgs: kilograms|kilos, mg: milligrams, mcg: micrograms, lb lbs: pounds, oz: ounces,
    km: kilometers, cm: centimeters, mm: millimeters, mi: miles, yd yds: yards, ft: feet|foot,
    in.: inches, sqft sq.ft ft²: square feet, sqm m²: square meters, km²: square kilometers,
    m³: cubic meters, l ltr: liters, ml: milliliters|mils, cl: centiliters, gal: gallons,
    tsp: teaspoons, tbsp: tablespoons, mph: miles per hour|miles an hour, mpg: miles per gallon,
    kph km/h kmh: kilometers per hour|kilometers an hour, kb: kilobytes, mb: megabytes|megs,
    gb: gigabytes|gigs|gig, tb: terabytes, kbps: kilobits per second|kilobits,
    mbps mb/s: megabits per second|megabits|meg, gbps: gigabits per second|gigabits|gig,
    hz: hertz, khz: kilohertz, mhz: megahertz, ghz: gigahertz, v: volts, w: watts, kw: kilowatts,
    kwh: kilowatt hours, mah: milliamp hours, hp: horsepower, kcal cal: calories,
    ms: milliseconds, sec secs: seconds, min mins: minutes, h hr hrs: hours, wk wks: weeks,
    mo mos mth mths: months, yr yrs: years, pc pcs: pieces, pt pts: points|pints, pct: percent,
    x: times, °c: degrees celsius|degrees|degrees centigrade, °f: degrees fahrenheit|degrees
""")
SINGULARS = {"feet": "foot", "inches": "inch", "pence": "penny", "celsius": "celsius"}
