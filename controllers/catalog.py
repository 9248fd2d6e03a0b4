"""The built-in controllers by name. Each is imported only when it runs."""

from typing import NamedTuple

from controllers.options import LyapunovOptions, NoOptions


class Kind(NamedTuple):
    reference: str
    options: type
    uses_solver: bool = False


CONTROLLERS = {
    "idle": Kind("controllers.base:Idle", NoOptions),
    "lyapunov": Kind("controllers.lyapunov:Lyapunov", LyapunovOptions, uses_solver=True),
}
