"""Small games written as a user would, for `CompiledGame`."""

from pyspiel import PlayerId

import lbmd_spiel as lb


def kuhn_mover(s):
    if s.dealt < 2:
        return PlayerId.CHANCE
    is_over = s.moves == 3 or (s.moves == 2 and s.bets != 1)
    return PlayerId.TERMINAL if is_over else s.moves % 2


def kuhn_outcomes(s):
    return [(card, 1 / (3 - s.dealt)) for card in range(3) if not (s.dealt and card == s.cards[0])]


def kuhn_apply(s, action):
    if s.dealt < 2:
        s.cards[s.dealt] = action
        s.dealt += 1
    else:
        s.bets, s.moves = 2 * s.bets + action, s.moves + 1


def kuhn_returns(s, player):
    won = (1 if s.cards[0] > s.cards[1] else -1) * (2 if s.bets == 3 else 1)
    if s.bets == 2:
        won = 1 if s.moves == 2 else -1
    return -won if player else won


KUHN = {
    "current_player": kuhn_mover,
    "legal_actions": lambda s, player: (0, 1),
    "chance_outcomes": kuhn_outcomes,
    "apply_action": kuhn_apply,
    "returns": kuhn_returns,
    "infoset_key": lambda s, player: (s.cards[player], s.moves, s.bets),
}


def kuhn(**changes):
    state = {"cards": [-1, -1], "dealt": 0, "moves": 0, "bets": 0}
    sizes = {"num_actions": 3, "utility_range": (-2, 2), "max_game_length": 5}
    return lb.CompiledGame("my_kuhn", state, **KUHN | sizes | changes)


def market_mover(s):
    if s.turn == 2:
        return PlayerId.TERMINAL
    return PlayerId.SIMULTANEOUS if s.price else PlayerId.CHANCE


def market_actions(s, player):
    if player != 2 or s.turn == 0:  # The last player sits the second turn out.
        yield 0
        yield 1 + player


def market_price(s, price):
    s.price = price


def market_sell(s, amounts):
    sold = sum([max(each, 0) for each in amounts])
    for player in range(3):
        s.cash[player] += max(amounts[player], 0) * (s.price - 0.5 * sold)
        s.seen[player] = 100 * s.seen[player] + 25 * amounts[player] + 3 * sold + s.price
    s.turn, s.price = s.turn + 1, 0


def market():
    """It has three players, chance, simultaneous moves, an idle player and mid-game rewards."""
    return lb.CompiledGame(
        "market",
        {"turn": 0, "price": 0, "cash": [0.0] * 3, "seen": [0] * 3},
        current_player=market_mover,
        legal_actions=market_actions,
        chance_outcomes=lambda s: ((1, 0.25), (2, 0.75)),
        apply_action=market_price,
        apply_actions=market_sell,
        returns=lambda s, player: s.cash[player],
        infoset_key=lambda s, player: (s.turn, s.price, s.seen[player : player + 1]),
        view_key=lambda s, player: (s.turn, s.price),
        num_players=3,
        num_actions=4,
        utility_range=(-8, 8),
        utility_sum=None,
        mid_game_rewards=True,
    )
