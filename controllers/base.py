"""The interface of every controller, built in or not."""

from collections.abc import Mapping

from plant.interface import Award, Bid, Observation, Setpoints, Site


class Controller:
    """Decides for one microgrid. The scenario's options arrive as keyword arguments."""

    def start(self, site: Site) -> Mapping[str, object] | None:
        """Prepare for a run. What it returns is logged as the controller's parameters."""
        return None

    def bid(self, seen: Observation) -> Bid | None:
        """Offer to trade in the coming period."""
        return None

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        """Ask for setpoints, knowing what the market has awarded."""
        raise NotImplementedError("a controller needs a method decide(self, seen, award)")

    def close(self) -> None:
        """Release what `start` took. Called once, however the run ends."""


class Idle(Controller):
    """Asks for nothing, so the local controls do everything."""

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        return Setpoints()
