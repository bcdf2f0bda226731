"""Independent descriptions of games, through OpenSpiel's public interface only."""

import itertools

import numpy as np
import pyspiel
from scipy.optimize import linprog


def children(state):
    if not state.is_simultaneous_node():
        return [((action,), state.child(action)) for action in state.legal_actions()]
    pairs = []
    for joint in itertools.product(*map(state.legal_actions, range(state.num_players()))):
        child = state.clone()
        child.apply_actions(list(joint))
        pairs.append((joint, child))
    return pairs


def transcript(game):
    """Everything that a learner or a policy can see of the game."""
    kind = game.get_type()
    facts = [game.min_utility(), game.max_utility(), game.num_distinct_actions(), kind.dynamics]
    pending = [game.new_initial_state()]
    while pending:
        state = pending.pop()
        facts.append((state.history(), int(state.current_player())))
        if state.is_chance_node():
            outcomes = state.chance_outcomes()
            facts.append([(a, p, state.action_to_string(-1, a)) for a, p in outcomes])
        else:
            facts.append((list(state.rewards()), list(state.returns())))
            for player in range(game.num_players()):
                facts.append(
                    [(a, state.action_to_string(player, a)) for a in state.legal_actions(player)]
                )
                facts.append(state.information_state_string(player))
                if kind.provides_information_state_tensor:
                    facts.append(state.information_state_tensor(player))
        if not state.is_terminal():
            pending += [child for _, child in children(state)]
    return facts


def sequence_form_value(game):
    """Player 0's value, by the sequence-form linear program."""
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        game = pyspiel.convert_to_turn_based(game)
    sequences, infosets, leaves = ({None: 0}, {None: 0}), ({}, {}), []
    pending = [(game.new_initial_state(), [0, 0], 1.0)]
    while pending:
        state, latest, reach = pending.pop()
        if state.is_terminal():
            leaves.append((*latest, reach * state.returns()[0]))
        elif state.is_chance_node():
            pending += [(state.child(a), latest, reach * p) for a, p in state.chance_outcomes()]
        else:
            player, key = state.current_player(), state.information_state_string()
            own = sequences[player]
            moves = {a: own.setdefault((key, a), len(own)) for a in state.legal_actions()}
            infosets[player][key] = (latest[player], list(moves.values()))
            for action, sequence in moves.items():
                after = [sequence if p == player else latest[p] for p in (0, 1)]
                pending.append((state.child(action), after, reach))
    payoffs = np.zeros((len(sequences[0]), len(sequences[1])))
    for first, second, payoff in leaves:
        payoffs[first, second] += payoff
    flows = [np.zeros((len(infosets[p]) + 1, len(sequences[p]))) for p in (0, 1)]
    for flow, own in zip(flows, infosets, strict=True):
        flow[0, 0] = 1
        for row, (parent, moves) in enumerate(own.values(), start=1):
            flow[row, parent], flow[row, moves] = -1, 1
    plan, duals = len(payoffs), len(flows[1])
    result = linprog(
        -np.eye(plan + duals)[plan],
        A_ub=np.hstack([-payoffs.T, flows[1].T]),
        b_ub=np.zeros(payoffs.shape[1]),
        A_eq=np.hstack([flows[0], np.zeros((len(flows[0]), duals))]),
        b_eq=np.eye(len(flows[0]))[0],
        bounds=[(0, None)] * plan + [(None, None)] * duals,
    )
    return -result.fun
