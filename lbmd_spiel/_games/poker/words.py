"""A poker state in a player's words."""

import itertools
import re

import pyspiel

from lbmd_spiel._games.poker.outline import CALL, FOLD, PokerOutline
from lbmd_spiel._games.states import CHANCE_PLAYER

_AMOUNT = re.compile(r"(bet|raise|raise to)? *([0-9]{1,9})")


def poker_lines(outline: PokerOutline, state: pyspiel.State, player: int) -> list[str]:
    """Other players' cards show only after a showdown, and only if they took part in it."""
    lines = [f"Your cards: {_hand(outline, state, player)}"]
    for other in _at_showdown(state):
        if other != player:
            owner = "Opponent" if outline.players == 2 else f"Player {other}"
            lines.append(f"{owner}'s cards: {_hand(outline, state, other)}")
    return lines + public_lines(outline, state, player)


def public_lines(outline: PokerOutline, state: pyspiel.State, player: int) -> list[str]:
    """Returns the board, the betting and the pot, as they are told to that player."""
    lines = [f"Board: {_board(outline, state) or 'no cards'}"]
    lines += [f"Betting: {', '.join(moves)}" for moves in _rounds(outline, state, player) if moves]
    spent = chips_spent(state)
    lines.append(f"Pot: {sum(spent)}, with {spent[player]} of yours")
    return lines


def _at_showdown(state: pyspiel.State) -> list[int]:
    folded = {move.player for move in state.full_history() if move.action == FOLD}
    left = [player for player in range(state.num_players()) if player not in folded]
    return left if state.is_terminal() and len(left) > 1 else []


def _hand(outline: PokerOutline, state: pyspiel.State, player: int) -> str:
    marks = state.observation_tensor(player)[outline.first_card_entry :]
    return " ".join(outline.name([card]) for card in range(outline.deck)[::-1] if marks[card])


def _board(outline: PokerOutline, state: pyspiel.State) -> str:
    """Keeps the deals in their order, which a player remembers."""
    chances = [move.action for move in state.full_history() if move.player == CHANCE_PLAYER]
    dealt = iter(chances[1 if outline.has_ranges else outline.players * outline.hole :])
    deals = [outline.board, *(list(itertools.islice(dealt, count)) for count in outline.deals)]
    return " ".join(outline.name([card]) for deal in deals for card in sorted(deal, reverse=True))


def chips_spent(state: pyspiel.State) -> list[int]:
    """Returns what each player has put into the pot."""
    return [int(chips) for chips in state.observation_tensor(0)[-state.num_players() :]]


def _rounds(outline: PokerOutline, state: pyspiel.State, player: int) -> list[list[str]]:
    replay, rounds = state.get_game().new_initial_state(), [list[str]()]
    for move in state.full_history():
        if move.player == CHANCE_PLAYER:
            rounds.append([])
        else:
            other = "they" if state.num_players() == 2 else f"player {move.player}"
            who = "you" if move.player == player else other
            rounds[-1].append(f"{who} {poker_move(outline, replay, move.action)}")
        replay.apply_action(move.action)
    return rounds


def free_amounts(state: pyspiel.State) -> range:
    """Returns the bets, if any size is allowed.

    Each action is then the chips that its player will have put into the pot.
    """
    bets = [action for action in state.legal_actions() if action > CALL]
    if len(bets) > 1 and state.get_game().get_parameters()["bettingAbstraction"] == "fullgame":
        return range(bets[0], bets[-1] + 1)
    return range(0)


def amount_meant(state: pyspiel.State, answer: str) -> int | None:
    """Reads "500", "raise 500" and "raise to 500" as a total, and "bet 500" as that much more."""
    if not (match := _AMOUNT.fullmatch(answer)):
        return None
    return int(match[2]) + (chips_spent(state)[state.current_player()] if match[1] == "bet" else 0)


def poker_move(outline: PokerOutline, state: pyspiel.State, action: int) -> str:
    if action == FOLD:
        return "fold"
    mover, before = state.current_player(), chips_spent(state)
    after = chips_spent(state.child(action))[mover]
    if action == CALL:
        return f"call {after - before[mover]}" if after > before[mover] else "check"
    # With every size of bet, the total is the action's number and is typed as that.
    is_sized = outline.dead_chips and not free_amounts(state)
    total = after - (outline.dead_chips if is_sized else 0)
    if state.action_to_string(action).endswith("AllIn"):
        return f"shove {total}"
    return f"bet {after - before[mover]}" if before[mover] == max(before) else f"raise to {total}"
