"""Turns a .efg file into OpenSpiel's native game, through text that its parser reads correctly."""

import pyspiel

from lbmd_spiel._games.checks import accepted
from lbmd_spiel._games.formats.efg_reader import CHANCE, EfgTree, Infoset, read_efg
from lbmd_spiel._games.memo import GameMemo
from lbmd_spiel._games.titles import source_titles

canonical_texts: GameMemo[str] = GameMemo()


def efg_game(text: str) -> pyspiel.Game:
    tree = read_efg(text)
    canonical = _canonical_text(tree)
    game = pyspiel.load_efg_game(canonical)
    canonical_texts.set(game, canonical)
    source_titles.set(game, tree.title)
    accepted.set(game, True)
    return game


def _canonical_text(tree: EfgTree) -> str:
    lines = [f'EFG 2 R "{tree.title}" {{ "Player 1" "Player 2" }}']
    outcomes: dict[tuple[float, float], int] = {}
    for node in tree.nodes:
        if isinstance(node, Infoset):
            lines.append(_inner_node(node))
        else:
            number = outcomes.setdefault(node, len(outcomes) + 1)
            lines.append(f't "" {number} "" {{ {node[0]!r} {node[1]!r} }}')
    return "\n".join(lines) + "\n"


def _inner_node(infoset: Infoset) -> str:
    actions = [f'"{action}"' for action in infoset.actions]
    start = f'p "" {infoset.player}'
    if infoset.player == CHANCE:
        start = 'c ""'
        actions = [f"{a} {p!r}" for a, p in zip(actions, infoset.probabilities, strict=True)]
    return f'{start} {infoset.number} "{infoset.label}" {{ {" ".join(actions)} }} 0'
