"""A policy, a bot or an agent in one seat of a match."""

import abc
import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.algorithms.mcts_agent import MCTSAgent
from open_spiel.python.rl_environment import StepType, TimeStep

from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.kernels.random import draw_uniform
from lbmd_spiel._core.lockstep import Episodes, Integers, Seat, StateEpisodes
from lbmd_spiel._core.spiel.states import (
    SIMULTANEOUS_PLAYER,
    checked_legal_actions,
    is_simultaneous,
    users_code,
)
from lbmd_spiel._core.spiel.stepper import Stepper, Watcher
from lbmd_spiel._core.spiel.tensors import tensor_shown
from lbmd_spiel._core.spiel.text import short_row, short_text
from lbmd_spiel._core.treeplex.treeplex import normalise_row
from lbmd_spiel._errors import InputError
from lbmd_spiel._evaluation.matches.baseline import Baseline, SparseRows
from lbmd_spiel._policies.conversion import by_seat, is_agent, is_bot, own_strategy, seat_strategies
from lbmd_spiel._policies.strategy import ReadWhole, Strategy, Uniform

_SEAT_CURE = "Pass a list, or for two seats a pair, with one made for each seat in order."


class MatchSeat(Seat):
    def __init__(self, seat: int) -> None:
        self._seat = seat

    def join(self, streams: np.ndarray, baseline: Baseline | None) -> None:
        """Takes its generator for each episode of the next batch."""

    def start(self, state: pyspiel.State) -> None:
        """Is told of a new episode, where they are played one at a time."""


class WatchedEpisodes(StateEpisodes):
    """Plays one episode at a time, and tells the bots and agents in `seats` what happens."""

    seats: Sequence[MatchSeat]

    def _stepper(self, uniform: Callable[[], float]) -> Stepper:
        state = self.game.new_initial_state()
        for seat in self.seats:
            seat.start(state)
        return Stepper(self.game, uniform, state, _watcher_of(self.seats))


def _watcher_of(seats: Sequence[MatchSeat]) -> Watcher | None:
    """Returns what tells each bot, once, of every move that it did not make."""
    by_mover = {p: seat.bot for p, seat in enumerate(seats) if isinstance(seat, _BotSeat)}
    bots = {id(bot): bot for bot in by_mover.values()}.values()

    def watch(state: pyspiel.State, mover: int, actions: list[int]) -> None:
        with users_code():
            for bot in bots:
                if mover == SIMULTANEOUS_PLAYER:
                    bot.inform_actions(state, actions)
                elif bot is not by_mover.get(mover):
                    bot.inform_action(state, mover, actions[0])

    return watch if bots else None


def seats_of(game: pyspiel.Game, side: Any, use_observation: bool | None) -> list[MatchSeat]:
    """Returns what one side puts in each seat."""
    count = game.num_players()
    if not (listed := by_seat(side, count)):
        if not (is_bot(side) or is_agent(side)):
            listed = seat_strategies(side, range(count))
        elif count > 1 and (is_simultaneous(game) if is_bot(side) else not _is_shared(side)):
            raise InputError(
                f"This {type(side).__name__} plays one seat, and a match has {count}. {_SEAT_CURE}"
            )
    seats: list[MatchSeat] = []
    for seat, each in enumerate(listed or [side] * count):
        if is_bot(each):
            seats.append(_BotSeat(seat, each))
        elif is_agent(each):
            seats.append(_AgentSeat(seat, each, tensor_shown(game, each, use_observation)))
        else:
            seats.append(PolicySeat(game, own_strategy(each, seat)))
    return seats


class PolicySeat(MatchSeat):
    def __init__(self, game: pyspiel.Game, strategy: Strategy) -> None:
        strategy.check_game(game)
        super().__init__(strategy.player)
        self.strategy = strategy

    def join(self, streams: np.ndarray, baseline: Baseline | None) -> None:
        self._streams, self._baseline = streams, baseline

    def choose(self, episodes: Episodes, rows: Integers) -> Integers:
        policies, rows = self._policies(episodes, rows), np.asarray(rows)
        compiled(_draw_actions)(policies, self._streams, rows, taken := np.empty_like(rows))
        if self._baseline:
            self._baseline.note(rows, episodes.situations(rows), policies, taken)
        return taken

    def _policies(self, episodes: Episodes, rows: Integers) -> SparseRows:
        strategy, seat = self.strategy, self._seat
        is_table = isinstance(strategy, Uniform | ReadWhole)
        if isinstance(episodes, StateEpisodes) and (is_table or not strategy.is_batched):
            states = [episodes.state(seat, row) for row in rows]
            for state in states:
                if not state.legal_actions(seat):
                    checked_legal_actions(state, seat)
            given = list(map(strategy.at, states))
            actions = np.array([action for row in given for action in row], np.int64)
            odds = np.array([each for row in given for each in row.values()], float)
            return SparseRows(np.cumsum([0, *map(len, given)]), actions, odds)
        dense = strategy.rows(episodes.decisions(seat, rows))
        rows_at = SparseRows(
            np.zeros(len(dense) + 1, np.int64), np.empty(dense.size, np.int64), np.empty(dense.size)
        )
        compiled(_drop_zeros)(np.ascontiguousarray(dense, float), rows_at)
        return rows_at


def _drop_zeros(dense: np.ndarray, out: SparseRows) -> None:
    count = 0
    for row in range(len(dense)):
        for action in range(dense.shape[1]):
            out.actions[count], out.probabilities[count] = action, dense[row, action]
            count += dense[row, action] > 0.0
        out.starts[row + 1] = count


def _draw_actions(
    policies: SparseRows, streams: np.ndarray, rows: np.ndarray, taken: np.ndarray
) -> None:
    """It also scales each row to a sum of exactly 1, which a baseline relies on."""
    for index in range(len(rows)):
        first, stop = policies.starts[index], policies.starts[index + 1]
        normalise_row(first, stop, policies.probabilities)
        left = draw_uniform(streams[rows[index]])
        for place in range(first, stop):
            if left >= 0.0 and policies.probabilities[place] > 0.0:
                taken[index], left = policies.actions[place], left - policies.probabilities[place]


class _SingleSeat(MatchSeat):
    """Follows one episode at a time."""

    def choose(self, episodes: Episodes, rows: Integers) -> Integers:
        return [self._move(episodes.state(self._seat, rows[0]))]

    @abc.abstractmethod
    def _move(self, state: pyspiel.State) -> int: ...


class _BotSeat(_SingleSeat):
    """Runs a bot as `evaluate_bots` does."""

    def __init__(self, seat: int, bot: pyspiel.Bot) -> None:
        super().__init__(seat)
        self.bot = bot
        _check_seat(seat, bot)
        # OpenSpiel's random bots hide their seat, and crash the process in the other one.
        self._may_crash = type(bot) is pyspiel.Bot and bot.provides_policy()

    def start(self, state: pyspiel.State) -> None:
        bot = self.bot
        with users_code():
            # A bot in Python defines either, and one in C++ may refuse restart_at.
            if type(bot).restart_at is pyspiel.Bot.restart_at:
                bot.restart()
            else:
                bot.restart_at(state)

    def _move(self, state: pyspiel.State) -> int:
        if self._may_crash:
            if not self.bot.get_policy(state):
                raise InputError(f"A bot has no move in seat {self._seat}. {_SEAT_CURE}")
            self._may_crash = False
        with users_code():
            action = self.bot.step(state)
        return _checked_move(self.bot, action, state, self._seat)


class _AgentSeat(_SingleSeat):
    """Steps an agent with `is_evaluation` on its own turns, and shows it only its own observations.

    The rewards are what each seat has been paid since the agent's last turn. OpenSpiel's evaluation
    loops send no terminal step, and its NFSP fails on one.
    """

    def __init__(self, seat: int, agent: Any, tensor: str) -> None:
        super().__init__(seat)
        self._agent, self._tensor = agent, tensor
        _check_seat(seat, agent)

    def start(self, state: pyspiel.State) -> None:
        self._paid: list[float] | None = None

    def _move(self, state: pyspiel.State) -> int:
        action = getattr(self._step(state), "action", None)
        return _checked_move(self._agent, action, state, self._seat)

    def _step(self, state: pyspiel.State) -> Any:
        seat = self._seat

        def own(value: Any, other: Any) -> list[Any]:
            return [value if player == seat else other for player in range(state.num_players())]

        observations = {
            "info_state": own(getattr(state, self._tensor)(seat), None),
            "legal_actions": own(state.legal_actions(seat), []),
            "current_player": state.current_player(),
            "serialized_state": [],
        }
        if isinstance(self._agent, MCTSAgent):
            whole = pyspiel.serialize_game_and_state(state.get_game(), state)
            observations["serialized_state"] = whole
        earlier, self._paid = self._paid, state.returns()
        if earlier is None:
            time_step = TimeStep(observations, None, None, StepType.FIRST)
        else:
            rewards = [now - then for now, then in zip(self._paid, earlier, strict=True)]
            time_step = TimeStep(observations, rewards, [1.0] * len(rewards), StepType.MID)
        with users_code():
            return self._agent.step(time_step, is_evaluation=True)


def _is_shared(player: Any) -> bool:
    return getattr(player, "plays_all_seats", False)


def _check_seat(seat: int, player: Any) -> None:
    own = getattr(player, "player_id", getattr(player, "_player_id", seat))
    own = own() if callable(own) else own
    if own != seat and not _is_shared(player):
        raise InputError(
            f"The {type(player).__name__} of seat {own} is in seat {seat}. {_SEAT_CURE}"
        )


def _checked_move(player: Any, action: Any, state: pyspiel.State, seat: int) -> int:
    legal_actions = state.legal_actions(seat)
    with contextlib.suppress(RuntimeError, TypeError, ValueError):
        if int(action) == action and int(action) in legal_actions:
            return int(action)
    raise InputError(
        f"The {type(player).__name__} in seat {seat} chose {short_text(repr(action))} after "
        f"[{short_text(state.history_str())}], where the legal actions are "
        f"{short_row(legal_actions)}. Check that it was made for this game and seat."
    )
