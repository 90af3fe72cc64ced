"""Thirty days of synthetic card payments. The same seed gives the same shoppers and the same fraud."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from evaluation.services.decisions import Event

SEED = 7
DAYS = 30
SHOPPERS = 900
PAYMENTS_A_DAY = 150

BUSY_HOURS = (3, 2, 1, 1, 1, 2, 4, 7, 10, 12, 13, 15, 18, 17, 14, 13, 14, 17, 20, 22, 20, 15, 10, 6)
BUSY_WEEKDAYS = (0.9, 0.88, 0.94, 1.0, 1.18, 1.25, 0.95)
HOMES = {"GB": 55, "DE": 13, "FR": 12, "NL": 8, "ES": 7, "IE": 5}
ABROAD = ("US", "BR", "TH", "AE", "MX", "ZA")
# Each one's share of payments, and its typical amount.
MERCHANTS = {
    "groceries": (30, 38),
    "restaurants": (20, 27),
    "fashion": (17, 70),
    "digital": (12, 9),
    "electronics": (9, 290),
    "travel": (8, 380),
    "gift_cards": (4, 45),
}
TRUSTED_CUSTOMERS = [f"cus-{1000 + number}" for number in range(12)]
BLOCKED_DEVICES = [f"dev-{9000 + number}" for number in range(8)]
RING_MEMBERS = range(2000, 2008)
RING_DEVICES = [f"dev-{2100 + number}" for number in range(4)]

FRAUD, CHARGEBACK, GENUINE = "FRAUD", "CHARGEBACK", "GENUINE"


class Payment(NamedTuple):
    event: Event
    truth: str  # the label that it would get, if anyone looked


@dataclass(frozen=True)
class Shopper:
    number: int
    home: str
    age_days: int
    device: str


def payments_until(now: datetime) -> list[Payment]:
    """Return the payments up to `now`, oldest first. They end with an attack that is still going on."""
    made = sorted(_PaymentGenerator(now).payments(), key=lambda each: each[0])
    past = [each for each in made if now - timedelta(days=DAYS) < each[0] <= now]
    return [
        Payment(Event(f"synthetic-{10_001 + number}", data, at, observed_at=at, decided_at=at), truth)
        for number, (at, data, truth) in enumerate(past)
    ]


def correction_of(event: Event) -> Event:
    """Return a later version of the event with its final amount, as a hotel or an airline would report it."""
    at = event.effective_at + timedelta(minutes=20)
    data = {**event.data, "amount": round(event.data["amount"] * 1.6, 2)}
    return replace(event, data=data, effective_at=at, observed_at=at, decided_at=at, is_terminal=True)


_Generated = tuple[datetime, dict[str, Any], str]


class _PaymentGenerator:
    def __init__(self, now: datetime) -> None:
        self.now, self.rng = now.replace(microsecond=0), random.Random(SEED)  # noqa: S311 - no secret comes of it
        self.shoppers = [self._shopper(1000 + number) for number in range(SHOPPERS)]

    def payments(self) -> Iterator[_Generated]:
        midnight = self.now.replace(hour=0, minute=0, second=0)
        for days_ago in range(DAYS + 1):
            day = midnight - timedelta(days=days_ago)
            growth = 1 - days_ago / 150
            for _ in range(round(PAYMENTS_A_DAY * BUSY_WEEKDAYS[day.weekday()] * growth)):
                yield from self._shopping(self._busy_time(day))
            for pattern in (self._stolen_card, self._gift_card_mule, self._ordinary_looking_fraud):
                for _ in range(self.rng.randint(0, 3)):
                    yield from pattern(day + timedelta(seconds=self.rng.randrange(86_400)))
            if days_ago % 6 == 4:
                yield from self._card_testing(day + timedelta(hours=3), cards=self.rng.randint(8, 14))
        yield from self._card_testing(self.now - timedelta(minutes=28), cards=26)
        yield from self._ring(self.now - timedelta(days=5))

    def _shopping(self, at: datetime) -> Iterator[_Generated]:
        rng, shopper = self.rng, self.rng.choice(self.shoppers)
        country = rng.choice(ABROAD) if rng.random() < 0.05 else shopper.home
        for _ in range(rng.choices((1, 2, 4), (95, 4, 1))[0]):
            (merchant,) = rng.choices(list(MERCHANTS), [share for share, _ in MERCHANTS.values()])
            truth = CHARGEBACK if rng.random() < 0.004 else GENUINE
            yield at, self._data(shopper, merchant, MERCHANTS[merchant][1], country), truth
            at += timedelta(minutes=rng.randint(2, 15))

    def _stolen_card(self, at: datetime) -> Iterator[_Generated]:
        """Yield a few quick, growing purchases, mostly from abroad and sometimes on a blocked device."""
        rng = self.rng
        device = rng.choice(BLOCKED_DEVICES) if rng.random() < 0.2 else self._unknown_device()
        victim = replace(rng.choice(self.shoppers[len(TRUSTED_CUSTOMERS) :]), device=device)
        country = rng.choice(ABROAD) if rng.random() < 0.7 else victim.home
        for attempt in range(rng.randint(1, 5)):
            yield at, self._data(victim, rng.choice(("electronics", "travel")), 520 + 210 * attempt, country), FRAUD
            at += timedelta(minutes=rng.randint(2, 9))

    def _gift_card_mule(self, at: datetime) -> Iterator[_Generated]:
        mule = replace(self._shopper(self.rng.randrange(3000, 6000)), age_days=self.rng.randint(0, 9))
        yield at, self._data(mule, "gift_cards", 260, mule.home), FRAUD

    def _ordinary_looking_fraud(self, at: datetime) -> Iterator[_Generated]:
        """Yield a fraud that looks like any other payment, so that no rule has perfect recall."""
        shopper = self.rng.choice(self.shoppers)
        yield at, self._data(shopper, "fashion", 140, shopper.home), self.rng.choice((FRAUD, CHARGEBACK))

    def _card_testing(self, at: datetime, *, cards: int) -> Iterator[_Generated]:
        """Yield tiny payments from one device, each with another card."""
        device = self._unknown_device()
        for _ in range(cards):
            stranger = replace(self._shopper(self.rng.randrange(6000, 9000)), age_days=0, device=device)
            yield at, self._data(stranger, "digital", 1.2, "US"), FRAUD
            at += timedelta(seconds=self.rng.randint(30, 62))

    def _ring(self, at: datetime) -> Iterator[_Generated]:
        """Yield ordinary payments, hours apart, from accounts that pass a few devices around."""
        members = [replace(self._shopper(number), age_days=60) for number in RING_MEMBERS]
        for turn in range(3):
            for place, member in enumerate(members):
                device = RING_DEVICES[(place + turn) % len(RING_DEVICES)]
                yield at, self._data(replace(member, device=device), "fashion", 90, member.home), FRAUD
                at += timedelta(minutes=self.rng.randint(150, 280))

    def _shopper(self, number: int) -> Shopper:
        (home,) = self.rng.choices(list(HOMES), list(HOMES.values()))
        return Shopper(number, home, int(self.rng.expovariate(1 / 320)), f"dev-{number}")

    def _unknown_device(self) -> str:
        return f"dev-{self.rng.randrange(10_000, 99_999)}"

    def _busy_time(self, day: datetime) -> datetime:
        (hour,) = self.rng.choices(range(24), BUSY_HOURS)
        return day + timedelta(hours=hour, seconds=self.rng.randrange(3600))

    def _data(self, shopper: Shopper, merchant: str, typical: float, country: str) -> dict[str, Any]:
        return {
            "amount": round(typical * self.rng.lognormvariate(0, 0.65), 2),
            "country": country,
            "merchant": merchant,
            "card": {"id": f"card-{shopper.number}", "country": shopper.home},
            "customer": {"id": f"cus-{shopper.number}", "age_days": shopper.age_days},
            "device": shopper.device,
        }
