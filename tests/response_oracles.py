"""Leaks and best responses by plain recursion over OpenSpiel's states."""

import collections
import math

from game_oracles import children

Infoset = collections.namedtuple("Infoset", "state reach played values")


def by_string(state, player):
    return state.information_state_string(player)


def infosets_of(game, policy, player, name=by_string):
    """Maps a player's infosets each to its own reach, policy and best response's values."""
    found = {}

    def moves(state):
        """Yields the player's action or None, the others' probability, and the next state."""
        if state.is_chance_node():
            yield from ((None, p, state.child(action)) for action, p in state.chance_outcomes())
            return
        movers = range(game.num_players())
        movers = movers if state.is_simultaneous_node() else [state.current_player()]
        rows = {p: policy.action_probabilities(state, p) for p in movers if p != player}
        for joint, child in children(state):
            actions = dict(zip(movers, joint, strict=True))
            odds = math.prod(row.get(actions[p], 0.0) for p, row in rows.items())
            yield actions.get(player), odds, child

    def value(weighted, reach):
        total, infosets = 0.0, {}
        while weighted:
            state, weight = weighted.pop()
            if state.is_terminal():
                total += weight * state.player_return(player)
                continue
            for action, odds, child in moves(state):
                if action is None:
                    weighted.append((child, weight * odds))
                else:
                    _, after = infosets.setdefault(name(state, player), (state, {}))
                    after.setdefault(action, []).append((child, weight * odds))
        for key, (state, after) in infosets.items():
            given = policy.action_probabilities(state, player)
            played = {action: given.get(action, 0.0) for action in after}
            values = {action: value(after[action], reach * played[action]) for action in after}
            found[key] = Infoset(state, reach, played, values)
            total += max(values.values())
        return total

    value([(game.new_initial_state(), 1.0)], 1.0)
    return found


def mean_value(infoset):
    return sum(p * infoset.values[action] for action, p in infoset.played.items())


def gain(infoset):
    return infoset.reach * (max(infoset.values.values()) - mean_value(infoset))


def first_best(values):
    return next(action for action, value in values.items() if value > max(values.values()) - 1e-12)
