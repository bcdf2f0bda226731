"""Slow, plain implementations that share no code with the package."""

import math
import pickle
import random
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python import rl_environment
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.policy import Policy

import lbmd_spiel as lb

FIXTURES = Path(__file__).parent / "fixtures"


def unpickled(path):
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        pytest.skip("The fixtures were pickled with NumPy 2, whose arrays NumPy 1 cannot read.")
    return pickle.loads(path.read_bytes())


def all_states(game):
    stack = [game.new_initial_state()]
    while stack:
        state = stack.pop()
        yield state
        if not state.is_terminal():
            stack.extend(state.child(action) for action in state.legal_actions())


class DenseTreeplex:
    """A player's sequences, without the empty one, and their constraints `matrix @ mu = rhs`."""

    def __init__(self, game, player):
        self.player, self.column, self.example_state, self.parent = player, {}, {}, {}
        stack = [(game.new_initial_state(), None)]
        while stack:
            state, own = stack.pop()
            key = state.information_state_string() if state.current_player() == player else None
            if key is not None:
                self.example_state[key], self.parent[key] = state, own
            for action in state.legal_actions():
                if key is not None:
                    self.column.setdefault((key, action), len(self.column))
                stack.append((state.child(action), own if key is None else (key, action)))
        self.matrix = np.zeros((len(self.parent), len(self.column)))
        self.rhs = np.array([float(parent is None) for parent in self.parent.values()])
        for row, (key, parent) in enumerate(self.parent.items()):
            self.matrix[
                row, [self.column[key, a] for a in self.example_state[key].legal_actions()]
            ] = 1
            if parent:
                self.matrix[row, self.column[parent]] = -1

    def plan(self, policy):
        mu = np.zeros(len(self.column))
        for (key, action), column in self.column.items():
            above = mu[self.column[self.parent[key]]] if self.parent[key] else 1.0
            mu[column] = above * policy.action_probabilities(self.example_state[key])[action]
        return mu

    def minimise(self, theta, mu):
        """Damped Newton on the dense optimality system of <theta, mu> - sum(log(mu))."""
        for _ in range(10_000):
            scaled = self.matrix * mu
            gradient = theta * mu - 1
            prices = np.linalg.solve(
                scaled @ scaled.T, self.matrix @ mu - self.rhs - scaled @ gradient
            )
            step = -gradient - scaled.T @ prices
            size = np.linalg.norm(step)
            mu = mu * (1 + step / (1 + size))
            if size < 1e-10:
                return mu
        raise AssertionError("the oracle did not converge")


def paper_step(treeplex, mu, t, losses, eta, tau, t0, delta):
    """Algorithm 2, given {(infoset, action): loss} for the episode."""
    eta_t = eta * (t + t0) ** -0.75
    tau_t = tau * math.log((t + t0) / delta) * (t + t0) ** -0.25
    estimate = -tau_t / mu
    for sequence, loss in losses.items():
        estimate[treeplex.column[sequence]] += loss / mu[treeplex.column[sequence]]
    return treeplex.minimise(1 / mu + eta_t * estimate, mu)


def expected_returns(game, policy):
    """OpenSpiel wants one policy on a simultaneous game, and a list on a sequential one."""
    root = game.new_initial_state()
    simultaneous = game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    return policy_value(root, policy if simultaneous else [policy] * game.num_players())


def environment(game, seed=0, **options):
    env = rl_environment.Environment(game, **options)
    env.seed(seed)
    return env


def play(env, agents, episodes=1, everyone=False, is_evaluation=False):
    """OpenSpiel's usual loop, or with `everyone` one that steps all agents at every step.

    Returns the last episode as (mover, infoset, action, rewards) for each turn-based step.
    """
    record = []
    for _ in range(episodes):
        record = []
        time_step = env.reset()
        while not time_step.last():
            mover = time_step.current_player()
            stepped = range(len(agents)) if everyone or mover < 0 else (mover,)
            actions = {p: agents[p].step(time_step, is_evaluation).action for p in stepped}
            if mover < 0:
                time_step = env.step(list(actions.values()))
                continue
            key = env.get_state.information_state_string()
            time_step = env.step([actions[mover]])
            record.append((mover, key, actions[mover], time_step.rewards))
        if not is_evaluation:
            for agent in agents:
                agent.step(time_step)
    return record


def probabilities(policy):
    """Every probability of one of our policies, in a fixed order."""
    tables = (sorted(policy.to_dict(player).items()) for player in policy.player_ids)
    return np.array([p for table in tables for _, row in table for _, p in row])


class RandomPolicy(Policy):
    """A different seeded distribution at each infoset, with some exact zeros."""

    def __init__(self, game, seed=0, name=None):
        super().__init__(game, list(range(game.num_players())))
        self.seed = seed
        self.name = name or (lambda state, player: state.information_state_string(player))

    def action_probabilities(self, state, player_id=None):
        player = state.current_player() if player_id is None else player_id
        legal = state.legal_actions(player)
        if not legal:
            return {0: 1.0}
        rng = random.Random(f"{self.seed} {player} {self.name(state, player)}")
        weights = [rng.random() * (rng.random() > 0.15) for _ in legal]
        weights[rng.randrange(len(legal))] += 0.1
        return {action: w / sum(weights) for action, w in zip(legal, weights, strict=True)}


def best_response_value(game, policy, player, name=None):
    """A recursive best response for a sequential game, by infosets that `name` tells apart."""
    name = name or (lambda state, mover: state.information_state_string(mover))

    def value(weighted):
        total, infosets = 0.0, {}
        while weighted:
            state, weight = weighted.pop()
            if state.is_terminal():
                total += weight * state.player_return(player)
            elif state.current_player() == player:
                infosets.setdefault(name(state, player), []).append((state, weight))
            else:
                is_chance = state.is_chance_node()
                odds = state.chance_outcomes() if is_chance else policy(state).items()
                weighted += [(state.child(action), weight * p) for action, p in odds]
        for members in infosets.values():
            actions = members[0][0].legal_actions()
            total += max(value([(s.child(a), w) for s, w in members]) for a in actions)
        return total

    return value([(game.new_initial_state(), 1.0)])


def nash_conv(game, policy, name=None):
    """For a sequential zero-sum game."""
    return sum(best_response_value(game, policy, player, name) for player in (0, 1))


def by_tensor(state, player):
    return str(np.flatnonzero(state.information_state_tensor(player)))


def random_decisions(game, episodes, seed=0):
    """Yields each decision state of some uniformly random episodes of a sequential game."""
    rng = random.Random(seed)
    for _ in range(episodes):
        state = game.new_initial_state()
        while not state.is_terminal():
            if not state.is_chance_node():
                yield state.clone()
            state.apply_action(rng.choice(state.legal_actions()))


def peer_on(engine, seed):
    """Returns sampled MMD in self-play on that engine, whichever the game would get."""

    class Solver(lb.RuleSolver):
        def _new_engine(self, abstraction):
            return engine

    bounds = engine.game.min_utility(), engine.game.max_utility()
    return Solver(engine.game, lb.rules.mmd_sampled.RULE, seed, reward_range=bounds)
