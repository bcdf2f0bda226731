"""Small OpenSpiel games written as nested tuples."""

import numpy as np
import pyspiel


def leaf(reward=0.0):
    """`reward` goes to player 0 on arrival, and its negative to player 1."""
    return ("leaf", None, reward, [])


def move(player, infoset, *children, reward=0.0):
    return (player, infoset, reward, children)


def chance(probabilities, *children):
    return ("chance", probabilities, 0.0, children)


def nodes_of(root):
    stack = [root]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(node[3])


class ToyGame(pyspiel.Game):
    def __init__(self, root, **type_changes):
        self.root = root
        decisions = [node for node in nodes_of(root) if node[0] in (0, 1)]
        self.infosets = sorted({node[1] for node in decisions})
        bound = sum(abs(node[2]) for node in nodes_of(root))
        width = max(len(node[3]) for node in nodes_of(root))
        kinds = pyspiel.GameType
        fields = dict(
            short_name="toy",
            long_name="Toy",
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=kinds.Utility.ZERO_SUM,
            reward_model=kinds.RewardModel.REWARDS,
            max_num_players=2,
            min_num_players=2,
            provides_information_state_string=True,
            provides_information_state_tensor=True,
            provides_observation_string=False,
            provides_observation_tensor=False,
        )
        game_type = kinds(**fields | type_changes)
        info = pyspiel.GameInfo(max(width, 1), width, 2, -bound, bound, 0.0, len(decisions) + 1)
        super().__init__(game_type, info, {})

    def new_initial_state(self):
        return ToyState(self)

    def make_py_observer(self, iig_obs_type=None, params=None):
        return ToyObserver(self.infosets)


class Shared:
    """Survives the deep copy that cloning a state makes."""

    def __init__(self, node):
        self.node = node

    def __deepcopy__(self, memo):
        return self


class ToyState(pyspiel.State):
    def __init__(self, game):
        super().__init__(game)
        self.at = Shared(game.root)
        self.total = game.root[2]

    def current_player(self):
        kind = self.at.node[0]
        return {"leaf": pyspiel.PlayerId.TERMINAL, "chance": pyspiel.PlayerId.CHANCE}.get(
            kind, kind
        )

    def _legal_actions(self, player):
        return list(range(len(self.at.node[3])))

    def chance_outcomes(self):
        return list(enumerate(self.at.node[1]))

    def _apply_action(self, action):
        self.at = Shared(self.at.node[3][action])
        self.total += self.at.node[2]

    def _action_to_string(self, player, action):
        return f"move {action}"

    def is_terminal(self):
        return self.at.node[0] == "leaf"

    def rewards(self):
        return [self.at.node[2], -self.at.node[2]]

    def returns(self):
        return [self.total, -self.total]

    def __str__(self):
        return self.history_str()


class ToyObserver:
    def __init__(self, infosets):
        self.infosets = infosets
        self.tensor = np.zeros(len(infosets) + 1, np.float32)
        self.dict = {"infoset": self.tensor}

    def set_from(self, state, player):
        self.tensor[:] = 0
        if state.at.node[0] == player:
            self.tensor[self.infosets.index(state.at.node[1])] = 1

    def string_from(self, state, player):
        return state.at.node[1] if state.at.node[0] == player else ""


def uneven_game():
    """Chance, uneven depth, varying actions, and rewards on both players' turns."""

    def deal(card, sign):
        answer = move(0, f"{card} again", leaf(2 * sign), leaf(-1), leaf(0.5), reward=-0.5 * sign)
        late = move(1, "late", leaf(sign), leaf(-2 * sign))
        reply = move(1, "reply", leaf(1), answer, late, reward=0.75 * sign)
        return move(0, card, leaf(-0.5), reply)

    return ToyGame(chance([0.3, 0.7], deal("high", 1), deal("low", -1)))


def random_game(seed):
    """A random treeplex for player 0, with chance between its moves and a blind opponent."""
    rng = np.random.default_rng(seed)

    def subtree(name, depth):
        if depth == 0 or (depth < 3 and rng.random() < 0.3):
            return move(1, "guess", leaf(rng.normal()), leaf(rng.normal()))
        if depth < 3 and len(name) < 4 and rng.random() < 0.3:
            return chance([0.4, 0.6], subtree(name + "l", depth), subtree(name + "r", depth))
        children = [subtree(f"{name}{a}", depth - 1) for a in range(rng.integers(1, 4))]
        return move(0, name, *children)

    return ToyGame(subtree("x", 3))


def limit_poker(ranks, raises="2 2", **changes):
    rules = {
        "betting": "limit",
        "blind": "1 1",
        "raiseSize": "2 4",
        "maxRaises": raises,
        "numSuits": 2,
        "numRanks": ranks,
    }
    return f"universal_poker({','.join(f'{k}={v}' for k, v in (rules | changes).items())})"


LARGE_GAMES = {
    "phantom_ttt": "phantom_ttt",
    "dark_hex": "dark_hex",
    "abrupt_phantom_ttt": "phantom_ttt(gameversion=abrupt)",
    "abrupt_dark_hex": "dark_hex(gameversion=adh)",
    "dice": "liars_dice(numdice=2,dice_sides=5)",
    "big_leduc": limit_poker(12, "6 6"),
}


def generic_game():
    """Its payoffs have no ties, at which rounding would decide what regret matching plays."""
    rng = np.random.default_rng(0)

    def turn(cards, bets):
        if len(bets) == 3:
            return leaf(rng.normal())
        player = len(bets) % 2
        following = (turn(cards, bets + bet) for bet in "abc"[: 2 + player])
        return move(player, f"{cards[player]}{bets}.", *following)

    deals = [turn(cards, "") for cards in ("xu", "xv", "yu", "yv")]
    return ToyGame(chance([0.1, 0.2, 0.3, 0.4], *deals))
