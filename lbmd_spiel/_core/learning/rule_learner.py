"""One player's learner for a `Rule`: it keeps the rule's code current, and explains its slips."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream, TableSpec
from lbmd_spiel._core.learning.learner_table import LearnerTable
from lbmd_spiel._core.learning.rule import TREE_FIELDS, Rule
from lbmd_spiel._core.learning.rule_calls import EXPLORE, POLICY, ROLES, RuleCall
from lbmd_spiel._core.learning.rule_table import (
    FAILED_CALL,
    LAYOUT_FIELDS,
    RuleFailedError,
    RuleTable,
    unvisited_rows,
)
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.shapes import ShapeGraph, joined_ranges
from lbmd_spiel._errors import InputError


@dataclasses.dataclass(frozen=True, kw_only=True)
class RuleSpec(TableSpec):
    """A `Rule` in one seat, with all its constants.

    Attributes:
      most_actions: the most that an infoset outside the treeplex can have, or 0 if there is none.
    """

    table_class: type[LearnerTable] = RuleTable
    rule: Rule
    player: int
    players: int
    most_actions: int

    @property
    def needs_tree(self) -> bool:
        return self.rule.needs_tree

    def learner(self, *arguments: Any) -> "RuleLearner":
        return RuleLearner(self, *arguments)


class RuleLearner(Learner):
    """Runs a `Rule`. After a slip in an update it refuses all work, since its table is spoiled."""

    table: RuleTable
    unstored_fields = (*Learner.unstored_fields, *(name for name, _ in LAYOUT_FIELDS + FAILED_CALL))

    def __init__(
        self,
        spec: RuleSpec,
        treeplex: Any,
        stream: RandomStream,
        return_range: tuple[float, float],
        average: bool = False,
    ) -> None:
        self.rule = rule = spec.rule
        self._code, self._most_actions = RuleCall(rule), spec.most_actions
        self._slip: InputError | None = None
        head, infoset, action = (each.itemsize // 8 for each in self._code.types.values())
        names = list(rule.per_action)
        size_field, width_field = (names.index(n) if n in names else -1 for n in TREE_FIELDS)
        layout: tuple[int, ...] = (
            self._code.address,
            head,
            infoset,
            action,
            size_field,
            width_field,
        )
        layout += (rule.start is not None, rule.explore is not None)
        table = TableSpec(RuleTable, dict(zip(dict(LAYOUT_FIELDS), layout, strict=True)))
        super().__init__(table, treeplex, stream, return_range, average)
        self._constants()[0] = 0.0, spec.player, spec.players, *spec.constants.values()
        if rule.needs_tree and not treeplex.graph:
            self.table.measure_treeplex()

    def _constants(self) -> np.ndarray:
        kind = self._code.types["CONSTANTS"]
        return self.table.values[: kind.itemsize // 8].view(kind)

    def constants(self, names: Any) -> dict[str, float]:
        return {name: float(self._constants()[name][0]) for name in names}

    def _call(self, kernel: Any, *arguments: Any) -> Any:
        with running([self]):
            return super()._call(kernel, *arguments)

    def _with_unvisited(self, behaviour: np.ndarray) -> PolicyArrays:
        """An infoset with no visit plays what the rule's `policy` gives for zeros."""
        if graph := self.treeplex.graph:
            return PolicyArrays(behaviour, self._by_shape(graph))
        by_size = {}
        for size in range(2, self._most_actions + 1):
            # A rule need not work for a number of actions that its game never has.
            with contextlib.suppress(InputError):
                if np.ptp(row := self.unvisited_row(size)):
                    by_size[size] = row.tolist()
        return PolicyArrays(behaviour, by_size=by_size)

    def unvisited_row(self, size: int) -> np.ndarray:
        return self._new_rows(np.array([0, size]))

    def _by_shape(self, graph: ShapeGraph) -> np.ndarray | None:
        if self.rule.needs_tree:
            return self._new_rows(graph.arrays.starts.astype(np.int64), self.table.shared)
        sizes, places = np.unique(graph.sizes, return_inverse=True)
        rows = self._new_rows(starts := np.cumsum(np.r_[0, sizes]))
        if np.allclose(rows, np.repeat(1 / sizes, sizes), rtol=1e-14, atol=0.0):
            return None
        return np.r_[1.0, rows[joined_ranges(starts[places], graph.sizes)]]

    def _new_rows(self, starts: np.ndarray, subtrees: np.ndarray | None = None) -> np.ndarray:
        table, rows = self.table, np.ones(starts[-1])
        values = np.zeros(table.values_for(1, np.diff(starts).max()))
        values[: table.values_for(0, 0)] = table.values[: table.values_for(0, 0)]
        known = table.shared[:0] if subtrees is None else subtrees
        with running([self]):
            compiled(unvisited_rows)(table._replace(values=values), starts, known, rows)
        return rows

    def snapshot(self) -> Snapshot:
        self.get_ready()
        return super().snapshot()

    def get_ready(self) -> None:
        """Takes up any edit to the rule's code."""
        if self._slip:
            raise self._slip
        if self._code.is_outdated():
            self._code = RuleCall(self.rule)
            self._state["address"] = self._code.address

    def explain_failure(self) -> None:
        """Raises an InputError if it is this learner's call that failed."""
        if not self._state["failed_size"]:
            return
        call, arguments = self._code, [self._state[name].item() for name, _ in FAILED_CALL]
        task, size, self._state["failed_size"] = arguments[0], arguments[4], 0
        fault = call.fault_in_numbers(*arguments[:6])
        if not self.rule.debug:
            call.call_in_python(*arguments)  # Python says what was raised, and where.
        error, place, call.error = call.error, call.place_of_error(), None
        if isinstance(error, Exception):
            fault = f"raised {type(error).__name__}{place}: {error}"
        slip = InputError(
            f"The {ROLES[task]} of the rule {self.rule.name!r} {fault}. That was after "
            f"{self.episodes:,} episodes, at an infoset with {size} action{'s' * (size != 1)}. "
            "Mend the rule or its constants, and start again. Rule(..., debug=True) runs it as "
            "plain Python."
        )
        self._slip = None if task in (POLICY, EXPLORE) else slip
        if error and not isinstance(error, Exception):  # This is Ctrl-C.
            raise error
        raise slip from error


@contextlib.contextmanager
def running(learners: Iterable[RuleLearner]) -> Iterator[None]:
    """Goes around every use of a rule's kernels."""
    for learner in learners:
        learner.get_ready()
    try:
        yield
    except RuleFailedError:
        for learner in learners:
            learner.explain_failure()
        raise
