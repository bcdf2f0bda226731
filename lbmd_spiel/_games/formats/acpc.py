"""Reads a game of the Annual Computer Poker Competition as the settings of `universal_poker`."""

import re
from typing import Any

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.poker.outline import POKER
from lbmd_spiel._games.poker.settings import (
    DEFAULTS,
    MAX_ACTIONS,
    MAX_PLAYERS,
    PER_ROUND,
    check_poker,
    most_bet,
)

_NAMES = {name.lower(): name for name in DEFAULTS}
_ALWAYS = ("numPlayers", "numRounds", "blind", "numSuits", "numRanks", "numHoleCards")
_NEEDED = {
    "limit": (*_ALWAYS, "numBoardCards", "raiseSize"),
    "nolimit": (*_ALWAYS, "numBoardCards", "stack"),
}
_LINE = re.compile(r"([a-z]*)[\s=]*(.*)")
_START = re.compile(r"^[ \t\ufeff]*gamedef[ \t\r]*(#|$)", re.IGNORECASE | re.MULTILINE)


def is_gamedef(text: str) -> bool:
    return "\n" in text and bool(_START.search(text))


def poker_spec(text: str, doubts: list[str]) -> dict[str, Any]:
    given, places = _settings(text)
    betting = given.setdefault("betting", "limit")
    players = int(given.get("numPlayers", DEFAULTS["numPlayers"]))
    spec = {name: _parameter(name, value, players) for name, value in given.items()}
    spec["name"] = POKER
    for name in _NEEDED[betting]:
        if name not in given:
            doubts.append(f"{name} is missing, so it is OpenSpiel's {DEFAULTS[name]}; add it")
    if betting == "limit" and spec.get("bettingAbstraction") in ("fchpa", "fullgame"):
        del spec["bettingAbstraction"]  # These only add sizes of bets.
    check_poker(spec, places)
    rounds = (DEFAULTS | spec)["numRounds"]
    spec.setdefault("firstPlayer", "1 " * rounds)
    spec |= {name: " ".join(spec[name].split()[:rounds]) for name in PER_ROUND if name in spec}
    if betting == "nolimit":
        spec.pop("raiseSize", None)
        if "bettingAbstraction" not in spec:
            doubts.append(
                "bets were limited to the pot and all-in, as is OpenSpiel's default; add the line "
                "'bettingAbstraction = fullgame' for every size, or 'bettingAbstraction = fcpa'"
            )
    else:
        _doubt_limits(spec, re.findall(r"\d+", spec.pop("stack", "")), doubts)
    return spec


def _doubt_limits(spec: dict[str, Any], stacks: list[str], doubts: list[str]) -> None:
    settings = DEFAULTS | spec
    raises, players = list(map(int, settings["maxRaises"].split())), settings["numPlayers"]
    # Before each raise, all but two of the players may call the last one.
    most = (MAX_ACTIONS - players) // (players - 1)
    if len(raises) < settings["numRounds"] or max(raises) > most:
        doubts.append(f"ACPC allows only {most} raises a round; give maxRaises of at most that")
    if any(float(stack) < most_bet(spec) for stack in stacks):
        doubts.append(
            f"a player can bet {most_bet(spec)} chips, as OpenSpiel ignores stacks in limit poker; "
            "remove the stack line, or lower maxRaises"
        )


def _parameter(name: str, value: str, players: int) -> Any:
    """One value serves all stacks or, as in OpenSpiel's loader, two rounds."""
    if name in (*PER_ROUND, "stack") and value.isdecimal():
        return " ".join([value] * (min(players, MAX_PLAYERS) if name == "stack" else 2))
    if name == "boardCards":
        return re.sub("[tjqka]", lambda rank: rank[0].upper(), value)
    return int(value) if isinstance(DEFAULTS[name], int) else value


def _settings(text: str) -> tuple[dict[str, str], dict[str, str]]:
    """Returns each setting's text, and its place."""
    given: dict[str, str] = {}
    places = {}
    is_open = has_ended = False
    for number, line in enumerate(text.removeprefix("\ufeff").split("\n"), start=1):
        line, place = " ".join(line.partition("#")[0].lower().split()), f"line {number}: "
        if line == "gamedef" and (is_open or has_ended):
            raise GameError(f"{place}a second game starts; keep one game in a file")
        if line in ("gamedef", "end gamedef"):
            is_open, has_ended = line == "gamedef", is_open
        elif line and not has_ended:
            if not is_open:
                break
            name, value = _setting(line, place)
            if given.setdefault(name, value) != value:
                raise GameError(f"{place}{name} is set a second time; keep one line")
            places[name] = place
    if not has_ended:
        raise GameError("put the game between the lines GAMEDEF and END GAMEDEF, as ACPC does")
    return given, places


def _setting(line: str, place: str) -> tuple[str, str]:
    key, value = _LINE.findall(line)[0]
    if (betting := value if key == "betting" else line) in _NEEDED:
        return "betting", betting
    if key not in _NAMES or key == "betting":
        names = ", ".join(name for name in DEFAULTS if name != "betting")
        raise GameError(f"{place}{quoted(line)} is no setting; use limit, nolimit, {names}")
    name = _NAMES[key]
    if isinstance(DEFAULTS[name], int) and not re.fullmatch("[0-9]{1,9}", value):
        raise GameError(f"{place}{name} is {quoted(value)}; give a whole number")
    return name, value
