"""One microgrid as a Gymnasium environment, and a policy as a controller."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError('cosim.gym needs Gymnasium. In the checkout: pip install ".[gym]"') from error

from cosim.gym.env import MicrogridEnv
from cosim.gym.policy import ACTIONS, OBSERVATIONS, PolicyController

__all__ = ["ACTIONS", "OBSERVATIONS", "MicrogridEnv", "PolicyController"]

gymnasium.register("cosim/Microgrid-v0", entry_point="cosim.gym:MicrogridEnv")
