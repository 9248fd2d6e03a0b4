"""Names of money, and roughly what a kWh costs in each."""

from math import inf

_CENT_NAMES = (
    "c ct cts cent cents ¢ p pence öre øre ore rp rappen snt centimes paise c€ €c ct€ €ct €cent "
    "ceur eurct eurocent eurocents usc us¢ gbx"
)
CENTS = frozenset(_CENT_NAMES.split())
# About how many make a euro. Only the order of magnitude counts.
_NAMES_BY_RATE = {
    1: "eur euro euros € usd us$ gbp £ chf cad aud a$ nzd sgd bgn",
    5: "pln zł ron dkk brl r$ ils aed sar myr pen",
    10: "sek nok kr cny rmb hkd",
    30: "czk kč mxn zar thb twd try uah",
    100: "jpy ¥ 円 inr ₹ rub php isk rsd kes",
    400: "huf ft kzt pkr",
    1500: "krw ₩ clp ars ngn",
    20_000: "idr vnd cop",
}
_PER_EURO = {name: rate for rate, names in _NAMES_BY_RATE.items() for name in names.split()}
CURRENCIES = frozenset({*_PER_EURO, "$", "dollar", "dollars"})
_USUAL_EUROS_PER_KWH = 0.001, 3.0


def usual_prices_per_kwh(currency: str) -> tuple[float, float]:
    """The bounds of a credible median price. A currency that is not known has no upper one."""
    least, most = _USUAL_EUROS_PER_KWH
    name = currency.strip().casefold()
    rate = 1 if name == "$" else _PER_EURO.get(name)
    return (least * rate, most * rate) if rate else (least, inf)
