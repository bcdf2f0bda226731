"""A table whose policy is a product of factors, one from each cell that a decision lies in.

A decision's cells go from coarse to fine. On most games they are its view and its infoset, or the
view alone while no other infoset shares it. A visit only adds up sums, and a cell takes a step once
an epoch. A subclass of `CellTable` says what that step is.

Losses are minus the rewards, from the mean of the player's returns. Their unit is the standard
deviation of those, and at least `least_unit` times the largest that it has been.
At each decision, from the last to the first, pi was played, k was drawn and the loss G followed:

    Q = the sum of the cells' baselines        V = pi . Q        d = G - Q_k
    each cell adds pi (Q - V) to its gradient, d to that of k, and pi to its mass
    each cell's baseline of k moves towards G, less the baselines of the coarser cells
    the decision before has G = its own step's loss + V + trace d
"""

import math
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.intrinsics import prefetch, prefetch_to_write, reader_of
from lbmd_spiel._core.kernels.jit import from_class, inlined, on_records
from lbmd_spiel._core.kernels.vectors import first_lanes, lane_sum, load_field, store_field
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.trajectory import Trajectory, length
from lbmd_spiel._core.treeplex.shapes import joined_ranges

MOST_CELLS = 6
# A cell is a run of blocks, each for this many actions. A visit then has no loop to mispredict.
WIDTH = 4
_BY_ACTION = "baseline", "gradient", "mass", "logit", "momentum"
BLOCK = np.dtype(
    [
        ("excess", "f8", (WIDTH,)),  # the factor less 1, so that a new cell plays uniformly
        *((name, "f4", (WIDTH,)) for name in _BY_ACTION),  # An epoch sums the gradient and mass.
        # Only a cell's first block uses the rest.
        ("visits", "f4"),  # before this epoch
        ("recent", "f4"),  # the visits in this epoch
        ("squares", "f4"),  # their sum of d squared
        ("variance", "f4"),  # the rule's running mean of that
    ]
)
# This is what one visit adds to a block.
ROW = np.dtype([("mass", "f4", (WIDTH,)), ("gradient", "f4", (WIDTH,))])
DECISION_FIELDS: list[Any] = [
    ("cells", "u4", (MOST_CELLS,)),  # the position of each one's first block in `values`
    ("num_cells", "u4"),
    ("actions", "u4"),  # their number
    ("choice", "u4"),
    ("error", "f4"),  # d
    ("target", "f4"),  # G
]
NO_CELL = 0  # The blocks from here on stay 0, for as long as the widest cell.

_COARSEST_PRIOR, _RETURNS_TO_TRUST = 2.0, 100
_LARGEST_EXPONENT = 14.0  # The product of all cells' factors then fits a float32.
_BLOCK_BYTES, _ROW_BYTES = BLOCK.itemsize, ROW.itemsize
_read_row = reader_of(ROW)
_FIELDS: Any = BLOCK.fields
_ACTION: Any = {name: ("f4", _FIELDS[name][1]) for name in _BY_ACTION}
_read_action = reader_of(np.dtype(_ACTION))
_read_line = reader_of(np.dtype([("bytes", "u1", (64,))]))


@inlined
def blocks_for(actions: int) -> Any:
    return (np.int64(actions) + WIDTH - 1) >> 2


@on_records
def action_of(values: np.ndarray, cell: int, action: int) -> Any:
    """Returns a record with a cell's float32 fields for one action."""
    return _read_action(values, _BLOCK_BYTES * (cell + (action >> 2)) + 4 * (action & 3))


@on_records
def row_at(rows: np.ndarray, block: int) -> Any:
    """Returns a `ROW` of an array of any type."""
    return _read_row(rows, _ROW_BYTES * block)


@on_records
def write_policy(values: np.ndarray, decision: Any, rows: np.ndarray) -> None:
    """Writes the probabilities to the rows' `mass`."""
    total, actions = 0.0, np.int64(decision.actions)
    for block in range(blocks_for(actions)):
        product = load_field(values[np.uint64(decision.cells[0] + block)].excess) + 1.0
        for level in range(1, decision.num_cells):
            own = values[np.uint64(decision.cells[level] + block)]
            product = product * (load_field(own.excess) + 1.0)
        product = first_lanes(product, actions - WIDTH * block)
        store_field(row_at(rows, block).mass, product)
        total += lane_sum(product)
    for block in range(blocks_for(actions)):
        store_field(row_at(rows, block).mass, load_field(row_at(rows, block).mass) * (1.0 / total))


@on_records
def estimate(table: LearnerTable, decision: Any, rows: np.ndarray, loss: float) -> float:
    """Writes a visit's gradient beside its probabilities, and returns the loss to pass back."""
    state, values, value, choice = table.state[0], table.values, 0.0, np.int64(decision.choice)
    for block in range(blocks_for(decision.actions)):
        baselines = load_field(values[np.uint64(decision.cells[0] + block)].baseline)
        for level in range(1, decision.num_cells):
            own = values[np.uint64(decision.cells[level] + block)]
            baselines = baselines + load_field(own.baseline)
        store_field(row_at(rows, block).gradient, baselines)
        value += lane_sum(load_field(row_at(rows, block).mass) * baselines)
    chosen = row_at(rows, choice >> 2).gradient
    baseline = chosen[choice & 3]
    # No return lies further out than this, once it is counted in the standard deviation.
    error = min(max(loss - baseline, -state.widest), state.widest)
    for block in range(blocks_for(decision.actions)):
        row = row_at(rows, block)
        store_field(row.gradient, load_field(row.mass) * (load_field(row.gradient) - value))
    chosen[choice & 3] += state.error_weight * error
    decision.error, decision.target = error, baseline + error
    return value + state.trace * error


@on_records
def prior_visits(state: Any, is_coarsest: bool) -> float:
    """A cell starts as if it had had these. A finer one is slow to leave what the coarser know."""
    return _COARSEST_PRIOR if is_coarsest else state.prior


@on_records
def add_visit(
    table: LearnerTable, decision: Any, cell: int, target: float, rows: np.ndarray
) -> None:
    """Counts a decision in one of its cells, whose baseline moves towards `target`."""
    state, values, choice = table.state[0], table.values, np.int64(decision.choice)
    for block in range(blocks_for(decision.actions)):
        own, row = values[np.uint64(cell + block)], row_at(rows, block)
        store_field(own.gradient, load_field(own.gradient) + load_field(row.gradient))
        store_field(own.mass, load_field(own.mass) + load_field(row.mass))
    first, is_coarsest = values[np.uint64(cell)], cell == decision.cells[0]
    prior = prior_visits(state, is_coarsest)
    plays = (first.visits + first.recent) * row_at(rows, choice >> 2).mass[choice & 3]
    rate = max(state.baseline_rate, 1.0 / (plays + prior))
    chosen = action_of(values, cell, choice)
    chosen.baseline += rate * (target - chosen.baseline)
    first.squares += decision.error * decision.error
    first.recent += np.float32(1.0)
    # An epoch lasts for a multiple of the root of the cell's visits.
    if first.recent * first.recent > state.epoch * state.epoch * (first.visits + prior):
        _end_epoch(table, decision, cell)


@on_records
def _end_epoch(table: LearnerTable, decision: Any, cell: int) -> None:
    values, first, actions = table.values, table.values[cell], np.int64(decision.actions)
    count = decision.num_cells - (decision.cells[decision.num_cells - 1] == NO_CELL)
    first.visits += first.recent
    _step_logits(table, np.int64(cell), actions, np.int64(count), cell == decision.cells[0])
    # Only the logits' differences matter, so they are kept centred.
    centre = 0.0
    for action in range(actions):
        centre += action_of(values, cell, action).logit * action_of(values, cell, action).mass
    for action in range(actions):
        own = action_of(values, cell, action)
        own.logit -= centre / first.recent
        exponent = min(max(own.logit + own.momentum, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        values[cell + (action >> 2)].excess[action & 3] = math.exp(np.float32(exponent)) - 1.0
        own.gradient = own.mass = 0.0
    first.recent = first.squares = 0.0


@inlined
def note_returns(table: LearnerTable, returns: np.ndarray) -> None:
    """Takes some returns into their mean and standard deviation, whatever their size."""
    state = table.state[0]
    if state.returns == 0.0:
        state.mean_return = returns[0]
    unit = max(state.deviation, 1e-300)
    for each in returns:
        unit = max(unit, abs(each - state.mean_return))
        state.lowest_return = min(state.lowest_return, each)
        state.highest_return = max(state.highest_return, each)
    total, squares, scale = 0.0, state.returns * (state.deviation / unit) ** 2, 1.0 / unit
    for each in returns:
        total += (each - state.mean_return) * scale
        squares += ((each - state.mean_return) * scale) ** 2
    state.returns += len(returns)
    shift = total / state.returns
    state.mean_return += unit * shift
    state.deviation = unit * math.sqrt(max(squares / state.returns - shift**2, 0.0))
    if state.returns >= _RETURNS_TO_TRUST:
        state.most_deviation = max(state.most_deviation, state.deviation)
    # Where play settles on one outcome, a loss off its path would else be a huge number of units.
    unit = max(state.deviation, state.least_unit * state.most_deviation)
    state.scale = 1.0 / unit if unit > 1e-300 else 0.0
    state.widest = 1.0 + math.sqrt(state.returns)


@on_records
def find_cells(table: LearnerTable, index: int, decision: Any) -> None:
    infoset = table.infosets[np.uint64(index)]
    decision.cells[0], decision.cells[1] = infoset.view_cell, infoset.own_cell
    decision.num_cells, decision.actions = 2, infoset.size


@on_records
def expect_play(values: np.ndarray, cell: int, actions: int) -> None:
    """Starts to load the first cache line of each block, which is all that playing needs."""
    for block in range(blocks_for(actions)):
        prefetch(values, cell + block)


@on_records
def expect_visit(values: np.ndarray, cell: int, actions: int) -> None:
    for offset in range(0, _BLOCK_BYTES * blocks_for(actions), 64):
        prefetch_to_write(_read_line(values, _BLOCK_BYTES * cell + offset).bytes, 0)


@inlined
def _new_cell(table: LearnerTable, actions: int) -> int:
    state = table.state[0]
    state.used += blocks_for(actions)
    return state.used - blocks_for(actions)


@inlined
def add_cells(table: LearnerTable, index: int) -> None:
    """Gives a new infoset its cells. The first of a view gets its own once there is a second."""
    infoset = table.infosets[index]
    view, actions = table.shared[infoset.shared], np.int64(infoset.size)
    if view.cell == NO_CELL:
        view.cell, view.first_infoset = _new_cell(table, actions), index
    if view.first_infoset != index or table.state[0].splits_all:
        for each in (np.int64(view.first_infoset), index):
            if table.infosets[each].own_cell == NO_CELL:
                table.infosets[each].own_cell = _new_cell(table, actions)
    infoset.view_cell = view.cell


@inlined
def lay_out_cells(table: LearnerTable, start: int) -> None:
    for index in range(start, table.state[0].num_infosets):
        add_cells(table, index)


@inlined
def _policy_at(table: LearnerTable, index: int, reach: float, out: np.ndarray) -> float:
    """Is `write_policy` in double precision."""
    infoset, values, total = table.infosets[index], table.values, 0.0
    for action in range(infoset.size):
        block, lane = action >> 2, action & 3
        out[action] = 1.0 + values[infoset.view_cell + block].excess[lane]
        if infoset.own_cell != NO_CELL:
            out[action] *= 1.0 + values[infoset.own_cell + block].excess[lane]
        total += out[action]
    for action in range(infoset.size):
        out[action] /= total
    return 0.0


@inlined
def _learn(table: LearnerTable, trajectory: Trajectory) -> None:
    """Learns from one episode at once, as an agent must. `rounds.py` does so for many."""
    if length(trajectory) == 0:
        return
    state, rows = table.state[0], trajectory.probabilities[length(trajectory)]
    rows[0] = trajectory.progress[0].episode_return
    note_returns(table, rows[:1])
    state.decisions += length(trajectory)
    decision, loss = state, state.mean_return * state.scale
    for depth in range(length(trajectory) - 1, -1, -1):
        step, played = trajectory.steps[depth], trajectory.probabilities[depth]
        find_cells(table, step.infoset, decision)
        decision.choice, decision.num_cells = step.choice, 1 + (decision.cells[1] != NO_CELL)
        for action in range(WIDTH * blocks_for(decision.actions)):
            mass = played[action] if action < decision.actions else 0.0
            row_at(rows, action >> 2).mass[action & 3] = mass
        loss = estimate(table, decision, rows, loss - step.reward * state.scale)
        target = decision.target
        for level in range(decision.num_cells):
            cell = np.int64(decision.cells[level])
            coarser = action_of(table.values, cell, np.int64(step.choice)).baseline
            add_visit(table, decision, cell, target, rows)
            target -= coarser


def places_of(cells: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the index into a field of `values` of each action of those cells."""
    return np.divmod(joined_ranges(WIDTH * cells.astype(np.int64), sizes), WIDTH)


class CellTable(LearnerTable):
    """Its state also serves as the decision that it is busy with."""

    state_fields = (
        *DECISION_FIELDS,
        ("reserved", "i8"),  # the blocks that come before those of infosets and views
        ("used", "i8"),  # all blocks so far
        ("splits_all", "i8"),  # whether the only infoset of a view has its own cell too
        ("decisions", "i8"),
        ("returns", "f8"),  # their number
        ("mean_return", "f8"),
        ("deviation", "f8"),
        ("most_deviation", "f8"),
        ("scale", "f8"),  # one over the unit of losses
        ("widest", "f8"),  # the largest d that is taken as it is
        *(
            (name, "f8")
            for name in ("trace", "baseline_rate", "error_weight", "epoch", "prior", "least_unit")
        ),
    )
    infoset_fields = (("view_cell", "u4"), ("own_cell", "u4"))
    shared_fields = (("cell", "u4"), ("first_infoset", "u4"))
    value_type, shared_by = BLOCK, "view"
    prepare, policy_at, learn = lay_out_cells, _policy_at, _learn

    def step_logits(self, cell: int, actions: int, num_cells: int, is_coarsest: bool) -> None:
        """Is a kernel that moves a cell's logits, and any momentum, by the sums of its epoch."""
        raise NotImplementedError

    def unvisited(self, sizes: np.ndarray) -> tuple[np.ndarray | None, float]:
        """A new infoset plays by its view's factors."""
        firsts = np.flatnonzero(self.shared["cell"][: len(sizes)])
        weights, counts = 1.0 / sizes, sizes[firsts]
        factors = 1.0 + self.values["excess"][places_of(self.shared["cell"][firsts], counts)]
        if len(firsts):
            totals = np.add.reduceat(factors, np.cumsum(counts) - counts)
            weights[joined_ranges(firsts, counts)] = factors / np.repeat(totals, counts)
        return weights, 0.0


_step_logits = from_class(CellTable.step_logits)
