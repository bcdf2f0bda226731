"""Runs the agent examples of the installed OpenSpiel, with its own agents or through `drop_in`."""

import contextlib
import dataclasses
import functools
import importlib
import logging
import math
import os
import random
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from absl import flags
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy

import lbmd_spiel as lb

_MATCH, _SOLO = 500, 200


def _against_random(_: ModuleType, run: Any) -> float:
    agents = getattr(run, "learning_agents", run.agents)
    return lb.head_to_head(run.env.game, agents, episodes=_MATCH).mean_return


def _nash_conv(script: ModuleType, run: Any) -> float:
    with contextlib.ExitStack() as modes:
        for agent in run.agents if hasattr(script, "nfsp") else ():
            modes.enter_context(agent.temp_mode_as(script.nfsp.MODE.AVERAGE_POLICY))
        policy = JointRLAgentPolicy(run.env.game, dict(enumerate(run.agents)), False)
        rows = functools.partial(_normalised, policy)
        return lb.nash_conv(run.env.game, rows)


def _normalised(policy: Any, state: Any) -> dict[int, float]:
    row = policy.action_probabilities(state)
    return {action: float(each) / float(sum(row.values())) for action, each in row.items()}


def _mean_return(env: Any, step: Callable[[Any], Any]) -> float:
    total = 0.0
    for _ in range(_SOLO):
        time_step = env.reset()
        while not time_step.last():
            time_step = env.step([int(step(time_step).action)])
            total += time_step.rewards[0]
    return total / _SOLO


def _alone(_: ModuleType, run: Any) -> float:
    return _mean_return(run.env, lambda each: run.agent.step(each, is_evaluation=True))


def _alone_in_list(_: ModuleType, run: Any) -> float:
    return _mean_return(run.envs.envs[0], lambda each: run.agent.step([each], True)[0])


def _together(_: ModuleType, run: Any) -> float:
    return _mean_return(run.env, lambda each: run.agents[each.current_player()].step(each, True))


def _first_population(_: ModuleType, run: Any) -> float:
    return _mean_return(run.envs[0], lambda each: run.agents[0].step(each, True))


def _skat(script: ModuleType, run: Any) -> float:
    return script.eval_against_random_bots(run.env, run.agents, run.random_agents, _SOLO).mean()


def _against_bots(script: ModuleType, run: Any) -> float:
    sides = run.roshambo_bot_names, run.learning_agents[1], run.prediction_logger
    return script.eval_agent(run.envs[0], 2, 3, *sides, 0)[0][1]


def _population(script: ModuleType, run: Any) -> float:
    solver = run.g_psro_solver
    mixed = script.policy_aggregator.PolicyAggregator(run.env.game).aggregate(
        range(2), solver.get_policies(), solver.get_meta_strategies()
    )
    return script.exploitability.nash_conv(run.env.game, mixed)


def _mean_field(script: ModuleType, run: Any) -> float:
    policy = run.fp.get_policy() if hasattr(run.fp, "get_policy") else run.fp.policy
    return script.nash_conv.NashConv(run.game, policy).nash_conv()


SCORES = {
    _against_random: "return against random play",
    _skat: "return against random play",
    _against_bots: "return against 43 bots",
    _alone: "return",
    _alone_in_list: "return",
    _together: "return",
    _first_population: "return",
    _nash_conv: "NashConv",
    _population: "NashConv",
    _mean_field: "NashConv",
}


@dataclasses.dataclass(frozen=True)
class Example:
    """Its module and classes lie under `open_spiel.python`.

    Attributes:
      flags: choose the game and the agent.
      endless: more flags, so that it trains without end and does not stop to evaluate.
      score: takes the script and its local variables. None means that it learns nothing.
    """

    module: str
    classes: tuple[str, ...]
    flags: str
    endless: str
    score: Callable[[ModuleType, Any], float] | None
    seconds: int = 60


_Q, _DQN = ("algorithms.tabular_qlearner.QLearner",), ("jax.dqn.DQN",)
_TORCH_DQN, _TORCH_NFSP = ("pytorch.dqn.DQN",), ("pytorch.nfsp.NFSP",)
_NEVER = 10**9
_EPISODES, _NO_EVAL = f"--num_episodes={_NEVER}", f"--eval_every={_NEVER}"
_TRAIN = f"--num_train_episodes={_NEVER}"
_CROWD = "--game_name=mfg_crowd_modelling_2d"
# fmt: off
EXAMPLES = {each.module.split(".")[-1]: each for each in (
    Example("examples.tic_tac_toe_qlearner", _Q, "", _EPISODES, _against_random, 30),
    Example("examples.independent_tabular_qlearning", _Q, "--game=leduc_poker", f"{_TRAIN} --num_eval_episodes=1", _nash_conv, 30),
    Example("examples.rl_response", _Q, "", f"{_TRAIN} {_NO_EVAL}", _against_random, 30),
    Example("examples.single_agent_cliff_walking", _Q, "", _EPISODES, _alone, 30),
    Example("examples.rrps_poprl.poprl_main", _Q, "--learner=qlearning", f"{_TRAIN} {_NO_EVAL}", _against_bots, 30),
    Example("examples.marl_nashq_example", _Q, "", "", None),
    Example("examples.tic_tac_toe_dqn_vs_tabular", _DQN + _Q, "", _EPISODES, _against_random),
    Example("examples.dqn_breakthrough_jax", _DQN, "", f"{_TRAIN} {_NO_EVAL}", _against_random),
    Example("examples.dqn_breakthrough_pytorch", _TORCH_DQN, "", f"{_TRAIN} {_NO_EVAL}", _against_random),
    Example("examples.dqn_skat_example", _DQN, "", f"{_TRAIN} {_NO_EVAL}", _skat),
    Example("examples.dqn_lewis_signaling", _DQN, "", "--num_runs=1 --num_episodes=10000000", _together),
    Example("examples.dqn_single_agent_catch", _TORCH_DQN, "", f"{_EPISODES} {_NO_EVAL}", _alone),
    Example("examples.catch_jax_policy_gradient", ("jax.policy_gradient.PolicyGradient",), "", f"{_EPISODES} {_NO_EVAL}", _alone),
    Example("examples.catch_pytorch_policy_gradient", ("pytorch.policy_gradient.PolicyGradient",), "", f"{_EPISODES} {_NO_EVAL}", _alone),
    Example("examples.ppo_example", ("pytorch.ppo.PPO",), "--game_name=catch", "", _alone_in_list),
    Example("examples.nfsp_kuhn_jax", ("jax.nfsp.NFSP",), "", _NO_EVAL, _nash_conv),
    Example("examples.nfsp_kuhn_pytorch", _TORCH_NFSP, "", _NO_EVAL, _nash_conv),
    Example("examples.nfsp_leduc_pytorch", _TORCH_NFSP, "", _NO_EVAL, _nash_conv),
    Example("examples.psro_v2_example", _DQN, "--oracle_type=DQN --number_training_episodes=500 --sims_per_entry=100", "", _population),
    Example("mfg.examples.mfg_dqn_jax", _DQN, _CROWD, _NO_EVAL, _first_population),
    Example("mfg.examples.mfg_dqn_fp_jax", _DQN, f"{_CROWD} --num_episodes_per_iteration=200", "", _mean_field),
    Example("mfg.examples.mfg_average_network_fp_jax", _DQN, f"{_CROWD} --num_dqn_episodes_per_iteration=200", "", _mean_field),
)}
# fmt: on


def _class_at(path: str) -> tuple[ModuleType, str]:
    module, name = f"open_spiel.python.{path}".rsplit(".", 1)
    return importlib.import_module(module), name


def prepared(name: str, more_flags: str, drops_in: bool) -> tuple[ModuleType, Callable[[], Any]]:
    """Returns the script and its main function. It changes the process, so use a new one."""
    example = EXAMPLES[name]
    # The mean-field scripts write their logs through TensorFlow.
    sys.modules["open_spiel.python.utils.metrics"] = mock.Mock()
    for module, kind in map(_class_at, example.classes if drops_in else ()):
        setattr(module, kind, lb.drop_in(getattr(module, kind)))
    script = importlib.import_module(f"open_spiel.python.{example.module}")
    arguments = flags.FLAGS([name, *example.flags.split(), *more_flags.split()])
    names = ("main", "main_loop", "marl_path_finding_example")
    main = next(getattr(script, each) for each in names if hasattr(script, each))
    return script, functools.partial(main, arguments)


class _TimeIsUpError(Exception):
    pass


def _stop_after(seconds: float, kinds: list[type]) -> None:
    """The clock starts at the first training step, and is read as episodes begin."""
    deadline = functools.cache(lambda: time.process_time() + seconds)

    def watched(step: Callable[..., Any]) -> Callable[..., Any]:
        def timed(agent: Any, time_step: Any, is_evaluation: bool = False) -> Any:
            begins = not is_evaluation and (isinstance(time_step, list) or time_step.first())
            if begins and time.process_time() > deadline():
                raise _TimeIsUpError
            return step(agent, time_step, is_evaluation)

        return timed

    for kind in kinds:
        kind.step = watched(kind.step)


def result(name: str, drops_in: bool, seconds: float) -> float:
    """Returns the score after that much processor time."""
    example = EXAMPLES[name]
    logging.disable(logging.INFO)
    random.seed(0)
    np.random.seed(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        open(os.devnull, "w") as quiet,
        contextlib.redirect_stdout(quiet),
    ):
        theirs = [getattr(*_class_at(path)) for path in example.classes]
        _stop_after(seconds, [lb.Agent] if drops_in else theirs)
        script, main = prepared(name, example.endless, drops_in)
        if name == "ppo_example" and not drops_in:  # Its own PPO fails on the shape that it passes.
            script.PPO = lambda input_shape, **rest: theirs[0]((math.prod(input_shape),), **rest)
        try:
            main()
        except _TimeIsUpError as stop:
            frames = (frame for frame, _ in traceback.walk_tb(stop.__traceback__))
            own = [frame.f_locals for frame in frames if frame.f_globals is vars(script)]
            variables = {key: value for each in own for key, value in each.items()}
            return float(example.score(script, SimpleNamespace(**variables)))
    raise RuntimeError(f"{name} ended before its time was up. Give it a larger budget.")
