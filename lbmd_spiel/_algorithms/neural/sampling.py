"""Draws moves. Each episode has generators of its own, so batching changes no draw."""

import functools

import numpy as np

from lbmd_spiel._kernels.jit import compiled, inlined
from lbmd_spiel._kernels.random import draw_uniform, scrambled, skipped
from lbmd_spiel._learning.learner import RandomStream


def episode_streams(seed: int, stream: int, first: int, count: int) -> np.ndarray:
    """[count] records. Episode k's generator starts from the k-th number of the stream."""
    streams = np.repeat(_start_of(seed, stream), count)
    compiled(_branch)(streams, first)
    return streams


@functools.lru_cache(maxsize=16)
def _start_of(seed: int, stream: int) -> np.ndarray:
    return RandomStream(seed, stream).state


@inlined
def _branch(streams: np.ndarray, first: int) -> None:
    for index in range(len(streams)):
        streams[index].random = scrambled(skipped(streams[index].random, first + index + 1))


def sample(judged: np.ndarray, streams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[n, 2, A] pi and Q -> k [n], and [3, n] pi(k), Q(k) and V.

    It advances `streams`: one for each row, or one for them all.
    """
    actions, facts = np.empty(len(judged), np.int32), np.empty((3, len(judged)), np.float32)
    compiled(_sample)(judged, streams, actions, facts)
    return actions, facts


def draw_actions(rows: np.ndarray, streams: np.ndarray) -> np.ndarray:
    actions = np.empty(len(rows), np.int32)
    compiled(_draw_actions)(rows, streams, actions)
    return actions


@inlined
def _pick(row: np.ndarray, uniform: float) -> int:
    """Never picks an action of probability 0, however the sum is rounded."""
    total, picked = 0.0, 0
    for action in range(len(row)):
        total += row[action]
    left = uniform * total
    for action in range(len(row)):
        if row[action] > 0.0:
            picked, left = action, left - row[action]
            if left < 0.0:
                break
    return picked


@inlined
def _draw_actions(rows: np.ndarray, streams: np.ndarray, actions: np.ndarray) -> None:
    for index in range(len(rows)):
        actions[index] = _pick(rows[index], draw_uniform(streams[index]))


@inlined
def _sample(
    judged: np.ndarray, streams: np.ndarray, actions: np.ndarray, facts: np.ndarray
) -> None:
    for index in range(len(judged)):
        pi, q, value = judged[index, 0], judged[index, 1], 0.0
        action = actions[index] = _pick(pi, draw_uniform(streams[index % len(streams)]))
        for other in range(len(pi)):
            value += pi[other] * q[other]
        facts[0, index], facts[1, index], facts[2, index] = pi[action], q[action], value
