"""Reads Gambit's extensive-form files, without recursion."""

import dataclasses
import math
import re
from typing import NamedTuple, NoReturn

from lbmd_spiel._games.checks import check_payoffs
from lbmd_spiel._games.formats.gambit_syntax import Tokens, read_header
from lbmd_spiel._games.labels import distinct_labels, one_line, quoted
from lbmd_spiel._games.limits import MAX_DEPTH, MAX_FILE_NODES, check_limit

CHANCE = 0

Payoffs = tuple[float, float]
# A player's latest move: the file's number for the infoset, and the action's index.
_Move = tuple[int, int] | None

_NODE_LINE = re.compile(r'\n[ \t]*+[cpt] "')
_ESCAPING_BACKSLASH = re.compile(r"\\(?=\\|$)")
# Enough for thirds written as 0.33, and too little for a forgotten branch.
_PROBABILITY_ROUNDING = 0.0101
# A sum this close to 1 is left alone, so that reading canonical text changes nothing.
_FLOAT_ROUNDING = 1e-14


@dataclasses.dataclass(frozen=True, slots=True)
class Infoset:
    player: int  # CHANCE, 1 or 2.
    number: int  # From 1 for each player, in order of appearance.
    label: str
    actions: list[str]
    probabilities: list[float]  # Empty unless the player is CHANCE.


class EfgTree(NamedTuple):
    title: str
    nodes: list[Infoset | Payoffs]  # In prefix order. A leaf holds all the payoffs on its path.


class _Path(NamedTuple):
    depth: int
    payoffs: Payoffs
    latest_moves: tuple[_Move, _Move]


def read_efg(text: str) -> EfgTree:
    """Reads a two-player, constant-sum game with perfect recall, and refuses any other."""
    check_limit(len(_NODE_LINE.findall(text)), MAX_FILE_NODES, "nodes")
    tokens = Tokens(text)
    title = _plain(read_header(tokens, "EFG", "2"))
    tokens.optional_string()
    nodes = _TreeReader(tokens).read()
    tokens.expect_end("remove it, or check the numbers of actions above")
    check_payoffs(*zip(*(node for node in nodes if isinstance(node, tuple)), strict=True))
    return EfgTree(title, nodes)


class _TreeReader:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._infosets: list[dict[int, Infoset]] = [{}, {}, {}]
        self._moves_before: dict[tuple[int, int], _Move] = {}
        self._outcomes: dict[int, Payoffs] = {0: (0.0, 0.0)}
        self._node_position = 0

    def read(self) -> list[Infoset | Payoffs]:
        nodes: list[Infoset | Payoffs] = []
        pending = [_Path(0, (0.0, 0.0), (None, None))]
        while pending:
            path = pending.pop()
            check_limit(path.depth, MAX_DEPTH, "moves in depth")
            check_limit(len(nodes) + 1, MAX_FILE_NODES, "nodes")
            player = self._read_mover()
            if player is None:
                nodes.append(self._add_outcome(path.payoffs))
                continue
            number = self._tokens.integer("an infoset number")
            infoset = self._read_infoset(player, number)
            nodes.append(infoset)
            payoffs = self._add_outcome(path.payoffs)
            first, second = path.latest_moves
            if player != CHANCE:
                self._check_recall(infoset, number, first if player == 1 else second)
            for action in reversed(range(len(infoset.actions))):
                move = (number, action)
                moves = (move if player == 1 else first, move if player == 2 else second)
                pending.append(_Path(path.depth + 1, payoffs, moves))
        return nodes

    def _read_mover(self) -> int | None:
        """Reads a node's kind and name, and returns who moves there, or None at a leaf."""
        tokens = self._tokens
        self._node_position = tokens.position
        if tokens.next not in ("c", "p", "t"):
            tokens.fail_expecting("a node (c, p or t)")
        kind = tokens.take()
        tokens.optional_string()
        if kind != "p":
            return CHANCE if kind == "c" else None
        if tokens.next not in ("1", "2"):
            tokens.fail_expecting("player 1 or 2")
        return int(tokens.take())

    def _read_infoset(self, player: int, number: int) -> Infoset:
        label = _plain(self._tokens.optional_string())
        infosets = self._infosets[player]
        known = infosets.get(number)
        if self._tokens.next != "{":
            if known is None:
                self._fail(f"infoset {number} is new but has no actions; list them in braces")
            return known
        labels, probabilities = self._read_actions(player)
        if known is None:
            actions = distinct_labels(labels)
            infosets[number] = Infoset(player, len(infosets) + 1, label, actions, probabilities)
        elif not _repeats(known, labels, probabilities):
            self._fail(
                f"infoset {number} had other actions or probabilities earlier; "
                "make them the same, or give this node a new infoset number"
            )
        return infosets[number]

    def _read_actions(self, player: int) -> tuple[list[str], list[float]]:
        tokens = self._tokens
        labels, probabilities = [], []
        if player == CHANCE:
            tokens.take()
            while tokens.at_string():
                labels.append(tokens.optional_string())
                probabilities.append(tokens.number("a probability"))
            tokens.expect("}", "or a name in straight quotes among the chance actions")
        else:
            labels = tokens.labels("actions")
        if not labels:
            self._fail("the node has no actions; list at least one, or make it a 't' node")
        labels = [_plain(label) for label in labels]
        return labels, self._normalised(probabilities) if probabilities else []

    def _normalised(self, probabilities: list[float]) -> list[float]:
        if not all(0 <= probability <= 1 for probability in probabilities):
            self._fail("a chance probability is outside 0 to 1; correct it")
        total = math.fsum(probabilities)
        if abs(total - 1) > _PROBABILITY_ROUNDING:
            self._fail(f"the chance probabilities add up to {total:g}; make them add up to 1")
        if abs(total - 1) <= _FLOAT_ROUNDING:
            return probabilities
        return [probability / total for probability in probabilities]

    def _add_outcome(self, earlier: Payoffs) -> Payoffs:
        tokens = self._tokens
        number = tokens.integer("an outcome number")
        tokens.optional_string()
        if tokens.accept("{"):
            payoffs = tokens.payoff_pair()
            if self._outcomes.setdefault(number, payoffs) != payoffs:
                self._fail(
                    f"outcome {number} already pays {self._outcomes[number]}; "
                    "give these payoffs a new outcome number"
                )
        elif number not in self._outcomes:
            self._fail(f"outcome {number} is new but has no payoffs; list them in braces")
        first, second = self._outcomes[number]
        return earlier[0] + first, earlier[1] + second

    def _check_recall(self, infoset: Infoset, number: int, latest_move: _Move) -> None:
        # If all nodes of each infoset share the latest move, by induction they share every one.
        if self._moves_before.setdefault((infoset.player, number), latest_move) != latest_move:
            label = f" ({quoted(infoset.label)})" if infoset.label else ""
            self._fail(
                f"the game has imperfect recall: player {infoset.player} reaches infoset "
                f"{number}{label} after different moves of their own; split that infoset"
            )

    def _fail(self, message: str) -> NoReturn:
        self._tokens.fail(message, self._node_position)


def _repeats(known: Infoset, labels: list[str], probabilities: list[float]) -> bool:
    if len(labels) != len(known.actions) or probabilities != known.probabilities:
        return False
    return labels == known.actions or not any(labels) or distinct_labels(labels) == known.actions


def _plain(label: str) -> str:
    """Returns the label without what needs an escape, as OpenSpiel's parser knows none."""
    label = one_line(label).replace('"', "'")
    return _ESCAPING_BACKSLASH.sub("/", label) if "\\" in label else label
