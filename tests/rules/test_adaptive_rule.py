"""The cell tables against a plain NumPy statement of the equations in their modules."""

import types

import numpy as np
import pytest

import lbmd_spiel as lb
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.cell_learner import UNKNOWN_RANGE
from lbmd_spiel._core.learning.learner import RandomStream
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel.rules import adaptive, mmd_pooled


def adaptive_step(c, cell, n, visits, cells, learner):
    p, width = cell.mass / n, len(cell.mass)
    eta = c.step_size * n * visits**-0.75 * cells**-0.5 * (width / 3) ** 0.25
    t = min(learner.episodes + 1, c.last_fading)
    tau = c.regularisation * visits**-0.125 * t**-0.25 * (width / 3) ** 0.5
    cell.variance += min(1, 1.5 * n / (cell.visits + 4.5)) * (cell.squares / n - cell.variance)
    s = (cell.variance + 0.0025) ** (c.spread_power / 2)
    x = eta * (cell.g / (n * s * p) + tau * (1 - 1 / (width * p))) + c.decay * n / visits * cell.z
    w = p / (p + eta * tau / width)
    step = np.clip(w * (np.average(x, weights=p * w) - x), -c.largest_step, c.largest_step)
    cell.z = cell.z + step
    cell.f = cell.f + c.optimism * step - c.optimism_fade * n * visits ** (-2 / 3) * cell.f


def mmd_step(c, cell, n, visits, cells, learner):
    eta = c.step_size * n / (cells * cell.visits**0.5)
    alpha = c.alpha * ((learner.episodes + 1) / 1e6) ** -0.25
    advantage = cell.g / cell.mass * np.std(learner.returns) / (np.ptp(learner.returns) or 1)
    cell.z = (cell.z - eta * advantage) / (1 + eta * alpha)


class PlainLearner:
    def __init__(self, constants, step):
        self.c, self.step = types.SimpleNamespace(**constants), step
        self.most = 0.0
        self.cells, self.members, self.returns, self.episodes = {}, {}, [], 0

    def cells_of(self, key, view, width):
        self.members.setdefault(view, set()).add(key)
        for name in (names := [view, key][: min(len(self.members[view]), 2)]):
            arrays = {each: np.zeros(width) for each in ("z", "f", "q", "g", "mass")}
            numbers = {"visits": 0, "n": 0, "squares": 0.0, "variance": 1.0}
            self.cells.setdefault(name, types.SimpleNamespace(**arrays, **numbers))
        return [self.cells[name] for name in names]

    def policy(self, *infoset):
        odds = np.exp(sum(cell.z + cell.f for cell in self.cells_of(*infoset)))
        return odds / odds.sum()

    def learn(self, path):
        c = self.c
        self.returns.append(sum(reward for *_, reward in path))
        self.most = max(self.most, np.std(self.returns)) if len(self.returns) >= 100 else 0.0
        unit = max(np.std(self.returns), getattr(c, "least_unit", 0) * self.most)
        scale = 1 / unit if self.episodes else 0.0
        loss, widest = np.mean(self.returns) * scale, 1 + len(self.returns) ** 0.5
        for infoset, pi, k, reward in reversed(path):
            cells = self.cells_of(*infoset)
            q = sum(cell.q for cell in cells)
            d = np.clip(loss - reward * scale - q[k], -widest, widest)
            target, loss = q[k] + d, pi @ q + c.trace * d
            for cell, prior in zip(cells, (2, c.prior), strict=False):
                cell.g = cell.g + pi * (q - pi @ q) + c.error_weight * d * np.eye(len(pi))[k]
                cell.mass, cell.squares, left = (
                    cell.mass + pi,
                    cell.squares + d * d,
                    target - cell.q[k],
                )
                cell.q[k] += left * max(
                    c.baseline_rate, 1 / ((cell.visits + cell.n) * pi[k] + prior)
                )
                target, cell.n = left, cell.n + 1
                if cell.n > c.epoch * (cell.visits + prior) ** 0.5:
                    cell.visits += cell.n
                    self.step(c, cell, cell.n, cell.visits + prior, len(cells), self)
                    cell.z = cell.z - cell.z @ cell.mass / cell.n
                    cell.g, cell.mass, cell.n, cell.squares = 0 * pi, 0 * pi, 0, 0.0
        self.episodes += 1


@pytest.mark.parametrize("width", [2, 7])
@pytest.mark.parametrize(
    ("spec", "step"),
    [
        (adaptive.spec({"epoch": 0.31, "least_unit": 1.0}), adaptive_step),
        (adaptive.spec({"epoch": 0.31, "last_fading": 50}, is_abstracted=True), adaptive_step),
        (mmd_pooled.spec(mmd_pooled.CONSTANTS), mmd_step),
    ],
    ids=["adaptive", "abstracted", "mmd"],
)
def test_the_kernel_follows_the_rule(spec, step, width):
    """The kernel works in single precision."""
    rng, treeplex = np.random.default_rng(0), KeyedTreeplex()
    actor = Actor(spec.learner(treeplex, RandomStream(1), UNKNOWN_RANGE))
    plain, furthest = PlainLearner(spec.constants, step), 0.0
    for _ in range(300):
        key, parent, path, total, reward = "", 0, [], 0, 0.0
        for depth in range(rng.integers(1, 4)):
            key += "ab"[signal := rng.integers(2)]
            view = f"{depth} {signal} {total % 2}"
            infoset = treeplex.visit(key, parent, list(range(width)), view.__str__)
            choice, pi = actor.act(infoset, reward), plain.policy(key, view, width)
            np.testing.assert_allclose(actor.played_probabilities(infoset), pi, atol=2e-4)
            total, furthest = total + choice, max(furthest, np.ptp(pi))
            path.append(
                ((key, view, width), pi, choice, reward := 3 * np.sin(total) + rng.normal())
            )
            key, parent = f"{key}{choice}", treeplex.starts[infoset] + choice
        actor.finish(reward)
        plain.learn(path)
    assert furthest > 0.1


@pytest.mark.parametrize("name", ["regularisation", "optimism", "prior", "trace"])
def test_a_constant_is_checked_reported_and_stored(name, tmp_path):
    with pytest.raises(lb.InputError, match=name):
        lb.AdaptiveSolver("kuhn_poker", **{name: -1})
    lb.AdaptiveSolver("kuhn_poker", **{name: 1}).save(tmp_path / "run")
    assert lb.load_solver(tmp_path / "run").constants[1] == adaptive.CONSTANTS | {name: 1}


@pytest.mark.parametrize("seed", [0, 1])
def test_play_that_settles_on_one_outcome_stays_sound_off_its_path(seed):
    """The equilibrium is a draw in pure strategies, so the returns all but stop varying."""
    solver = lb.AdaptiveSolver("goofspiel(num_cards=4,points_order=descending)", seed)
    solver.run(1e6)
    assert lb.nash_conv(solver.game, solver) < 0.05
