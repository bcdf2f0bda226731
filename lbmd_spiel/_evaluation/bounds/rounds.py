"""The names of poker's betting rounds, and the stage that each is played in."""

import itertools

import pyspiel

from lbmd_spiel._games.poker.outline import PokerOutline
from lbmd_spiel._validation import one_of

STREETS = ("preflop", "flop", "turn", "river")


class Rounds:
    """A round with no new cards, or whose cards lie there from the start, is part of the last."""

    def __init__(self, game: pyspiel.Game, outline: PokerOutline) -> None:
        given = game.get_parameters()
        counts = map(int, given["numBoardCards"].split()[: given["numRounds"]])
        sizes = list(itertools.accumulate(outline.deals, initial=len(outline.board)))
        self._stages = {
            name: sum(size < total for size in sizes)
            for name, total in zip(STREETS, itertools.accumulate(counts), strict=False)
        }
        self._lying = sizes[0]
        self._stages[STREETS[0]] = 0  # Even if cards are dealt before it, nobody has bet.

    def stage(self, street: object) -> int:
        return self._stages[one_of("street", street, self._stages)]

    def name(self, stage: int) -> str:
        names = [name for name, own in self._stages.items() if own <= stage]
        if stage or self._lying:
            return names[-1]
        return names[0]

    @property
    def turn_or_last(self) -> str:
        return list(self._stages)[:3][-1]

    @property
    def stages(self) -> list[int]:
        return sorted(set(self._stages.values()))
