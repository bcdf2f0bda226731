"""The manual's river and turn, with random ranges."""

import numpy as np
import pyspiel

import lbmd_spiel as lb

BOARDS = {"river": "4s8hTc9h2s", "turn": "4s8hTc9h"}
POT = 500
_SUBGAME = (
    "universal_poker(betting=nolimit,numRounds=4,blind=100 50,firstPlayer=2 1 1 1,numSuits=4,numRanks=13,"
    "numHoleCards=2,numBoardCards=0 3 1 1,stack=20000 20000,potSize={},boardCards={},handReaches={})"
)


def subgame(board: str) -> pyspiel.Game:
    reaches = " ".join(map(str, np.random.default_rng(0).random(2652).round(4)))
    return lb.load_game(_SUBGAME.format(POT, board, reaches))
