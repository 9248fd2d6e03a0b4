"""The built-in controllers by name. Each is imported only when it runs."""

from typing import NamedTuple

from controllers.options import (
    AdaptiveOptions,
    ExternalOptions,
    LyapunovOptions,
    ModbusOptions,
    MpcOptions,
    NoOptions,
    ReplayOptions,
)


class Kind(NamedTuple):
    reference: str
    options: type
    uses_solver: bool = False
    minds_pacing: bool = False


CONTROLLERS = {
    "idle": Kind("controllers.base:Idle", NoOptions),
    "rule": Kind("controllers.rule:Rule", NoOptions),
    "lyapunov": Kind("controllers.lyapunov:Lyapunov", LyapunovOptions, uses_solver=True),
    "adaptive": Kind("controllers.planning.adaptive:Adaptive", AdaptiveOptions, uses_solver=True),
    "mpc": Kind("controllers.planning.mpc:Mpc", MpcOptions, uses_solver=True),
    "replay": Kind("controllers.replay:Replay", ReplayOptions),
    "external": Kind("controllers.external.controller:External", ExternalOptions),
    "modbus": Kind("controllers.modbus.controller:Modbus", ModbusOptions, minds_pacing=True),
}
