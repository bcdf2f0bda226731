"""The other methods on limit hold'em, where a table sees card buckets. It takes three core-hours."""

from benchmarks.common import Setup, number, power, table
from benchmarks.contenders import COMPILED_PEER
from benchmarks.full_holdem import (
    FLOPS,
    LIMIT,
    NETWORK,
    PAPERS,
    POINTS,
    bound,
    curve_line,
    peer,
    scored,
    trained,
    with_error,
)

TITLE = "Limit hold'em without cells"


def section(setup: Setup) -> str:
    peers = {method: peer(setup, method, POINTS) for method in ("mmd_sampled", COMPILED_PEER)}
    lines = [curve_line("limit", method, curve) for method, (_, curve) in peers.items()]
    lines.append(curve_line("limit", "log_barrier", [scored(setup, LIMIT, POINTS[0], PAPERS)]))
    chosen = ", ".join(f"`{k}` {v:g}" for own, _ in peers.values() for k, v in own.items())
    network = trained(setup, LIMIT, POINTS[0], NETWORK)
    found = bound(setup, LIMIT, POINTS[0], NETWORK, "late")
    return f"""These tables see the default [card buckets](poker.md#card-buckets), and are scored likewise on {FLOPS} flops of their own.

{table(["Game", "Method", *map(power, POINTS)], lines)}

The peers' constants were chosen in the same way: {chosen}. After {power(POINTS[0])} trajectories, at {number(network["rate"])} a second, `neural` has a `late` lower bound of
{with_error(found["bound"], found["error"])}.
"""
