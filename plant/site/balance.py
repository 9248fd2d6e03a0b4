"""Makes supply meet use, one carrier at a time. It knows no device by name."""

from collections.abc import Mapping
from dataclasses import dataclass

from plant.quantities import TOLERANCE
from plant.site.order import Order

Moves = tuple[str, list[tuple["Party", str]]]


@dataclass(slots=True, eq=False)
class Party:
    """Something with one flow that can be moved: a device, the buses, a trade."""

    per_unit: Mapping[str, float]  # by carrier: the flow that supplies one unit of it
    asked: float = 0.0
    flow: float = 0.0
    unmoved: float = 0.0  # its flow before any balance
    lowest: float = 0.0
    highest: float = 0.0
    floor: float = 0.0
    off: float = 0.0
    cause: str = ""  # why it was last moved


class Balance:
    def __init__(self, carrier: str, parties: Mapping[str, Party]) -> None:
        self._carrier, self._parties = carrier, parties
        self.members = [party for party in parties.values() if carrier in party.per_unit]

    def moves(self, order: Order) -> Moves:
        """An order, for the parties that are here."""
        present = (move for move in order.moves if move[0] in self._parties)
        return order.cause, [(self._parties[name], limit) for name, limit in present]

    def gap(self, load: float) -> float:
        """What is missing; negative for a surplus."""
        carrier = self._carrier
        for party in self.members:
            if party.flow:
                load -= party.flow / party.per_unit[carrier]
        return load

    def supply(self) -> float:
        """What those give who make the carrier."""
        carrier, total = self._carrier, 0.0
        for party in self.members:
            if party.per_unit[carrier] > 0:
                total += party.flow / party.per_unit[carrier]
        return total

    def close(self, load: float, gap: float, moves: Moves) -> float:
        """Move parties in turn until the gap is gone. Returns how much of it is left."""
        (cause, turns), carrier = moves, self._carrier
        sign, left = (1.0, gap) if gap > 0 else (-1.0, -gap)
        for party, limit in turns:
            if left <= TOLERANCE:
                break
            target, per_unit = getattr(party, limit), party.per_unit[carrier]
            if (most := (target - party.flow) / per_unit * sign) <= 0:
                continue
            party.cause = cause
            if most <= left or (most <= left + TOLERANCE and not target):
                party.flow = target
            elif party.flow:  # from the others' flows, so that no rounding builds up
                party.flow = 0.0
                party.flow = self.gap(load) * per_unit
            else:
                party.flow = left * sign * per_unit
            left -= most
        return left if left > TOLERANCE else 0.0
