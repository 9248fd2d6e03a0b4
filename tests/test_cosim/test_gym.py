import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import cosim
from cosim.gym import ACTIONS, OBSERVATIONS, MicrogridEnv, PolicyController
from tests.support import PAPER, case, play, scratch, write


@pytest.mark.filterwarnings("error")
def test_gymnasiums_own_check():
    check_env(gymnasium.make("cosim/Microgrid-v0").unwrapped)


def test_the_seed_draws_the_day_and_the_hazards():
    env = MicrogridEnv(PAPER)
    days = {env.reset(seed=seed)[1]["start"][:10]: env.episode.disruptions for seed in range(5)}
    assert len(days) == len(set(days.values())) == 5
    assert env.reset(seed=0)[1]["start"][:10] == next(iter(days))
    with pytest.raises(cosim.InputError, match="strat"):
        env.reset(options={"strat": "2015-03-01"})


def test_observation_and_reward_by_hand():
    battery = {"capacity_kwh": 100, "power_kw": 40}
    site = {"electricity_load_kw": 100, "battery": battery, "grid": {"import_kw": 70}}
    env = MicrogridEnv(write(case(site)), hazards=False, unserved_penalty_per_kwh=2)
    env.reset(seed=0)
    action = np.array([-1.0 * (name == "battery") for name in ACTIONS])
    observation, reward, ended, *_ = env.step(action)
    assert dict(zip(OBSERVATIONS, observation, strict=True))["battery_share"] == approx(0.1)
    assert (reward, ended) == (approx(-(60 + 40) * 0.1), True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(action)


def test_an_episode_replays_through_run_and_a_policy_goes_through_stress():
    env = MicrogridEnv(cosim.load(PAPER, {"hazards.intensity": 9}), "mg2")
    observations, rewards = [env.reset(seed=3)[0]], []
    actions = np.random.default_rng(0).uniform(-1, 1, (24, len(ACTIONS)))
    for action in actions:
        observation, reward, *_ = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    seen = []

    def replay(observation):
        seen.append(observation)
        return actions[len(seen) - 1]

    totals = play(env.episode, {"mg2": PolicyController(replay)}).totals["mg2"]
    assert np.array_equal(seen, observations[:-1])
    unserved_kwh = totals["unserved_electricity_kwh"] + totals["unserved_heat_kwh"]
    assert totals["trips_cancelled"] > 0
    loss = totals["adjusted_cost"] + 100 * totals["trips_cancelled"] + 10 * unserved_kwh
    assert -sum(rewards) == approx(loss)

    resting = PolicyController(lambda observation: np.zeros(len(ACTIONS)))
    result = cosim.stress(PAPER, 2, resting, out=scratch(), workers=1)
    assert result.breaches("controller_faults == 0") == []


@pytest.mark.parametrize(
    ("options", "last"), [({}, (True, False)), ({"truncate": True}, (False, True))]
)
def test_the_time_limit_is_terminated_or_truncated(options, last):
    scenario = cosim.load(PAPER, {"simulation.hours": 3})
    env = gymnasium.make("cosim/Microgrid-v0", scenario=scenario, **options)
    env.reset(seed=0)
    action = np.zeros(len(ACTIONS), np.float32)
    assert [env.step(action)[2:4] for _ in range(3)] == [(False, False), (False, False), last]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(action)
