"""Packs a function with the code and values that this process holds, for `unpacking` to rebuild.

A pickle names an imported function, so a worker would run whatever its file now says. Here the
user's own modules go by value instead, as one pickle for each global. The pickles share a memo, so
an object with two names is still one object.
"""

import io
import os
import pickle
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from types import ModuleType
from typing import Any

import cloudpickle
import psutil

from lbmd_spiel._comparison.workers import unpacking
from lbmd_spiel._comparison.workers.library_settings import library_settings
from lbmd_spiel._comparison.workers.own_modules import own_modules
from lbmd_spiel._comparison.workers.own_pickler import (
    Global,
    MadeAnew,
    OwnPickler,
    Survey,
    globals_of,
)
from lbmd_spiel._comparison.workers.registrations import (
    registered_games,
)

_LOCK_MAKERS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_STATELESS = ModuleType | str | bytes | int | float | None
# A global that no packed code leads to goes along only up to this size.
_MOST_SPARE_BYTES = 10_000_000


def pack(function: Any) -> bytes:
    """Raises PicklingError, with the reason, if something that it uses cannot be sent."""
    modules = own_modules()
    added = modules.keys() - cloudpickle.list_registry_pickle_by_value()
    for name in added:
        cloudpickle.register_pickle_by_value(modules[name])
    try:
        return _Packer(modules).pack(function)
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(modules[name])


class _Packer:
    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        self._modules, self._games = modules, registered_games(modules.values())
        self._surveys: dict[Global, Survey] = {}

    def pack(self, function: Any) -> bytes:
        survey = self._survey(function)
        reached = list(self._in_order([*survey.needs, *survey.may_use], sys.maxsize))
        if obstacle := self._obstacle(survey):
            raise pickle.PicklingError(obstacle)
        stream = io.BytesIO()
        pickler = OwnPickler(stream, self._modules, self._games, Survey())

        def pickled(places: Iterable[Global], last: Any) -> bytes:
            stream.seek(0)
            stream.truncate()
            for place in places:
                pickler.dump((*place, self._value(place)))
            pickler.dump((None, None, last))
            return stream.getvalue()

        values, memo = pickled(reached, function), pickler.memo.copy()
        settings = library_settings(pickler.survey.libraries, self._modules)
        spare_values = {}
        for group in self._spare_groups():
            pickler.memo = memo  # The others may never be loaded.
            spare_values[frozenset(module for module, _ in group)] = pickled(group, None)
        outlines = {name: self._outline(module) for name, module in self._modules.items()}
        parcel = unpacking.Parcel(
            os.getcwd(),
            [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)],
            list(sys.argv),
            _changed_environment(),
            settings,
            outlines,
            self._aliases(),
            values,
            spare_values,
        )
        return pickle.dumps(parcel)

    def _spare_groups(self) -> Iterator[list[Global]]:
        """Yields the other globals, which the function may still come to, as by a late import.

        Modules with nothing in common are kept apart, so that a fault in one harms no other.
        """
        others = (module for name, module in self._modules.items() if name != "__main__")
        everything = [place for module in others for place in globals_of(module)]
        spare = dict.fromkeys(self._in_order(everything, _MOST_SPARE_BYTES))
        groups = {module: {module} for module, _ in spare}
        holders: dict[int, Global] = {}
        for place in spare:
            value, survey = vars(self._modules[place[0]])[place[1]], self._surveys[place]
            linked = [*survey.needs, *survey.may_use]
            if not (callable(value) or isinstance(value, _STATELESS)):
                linked.append(holders.setdefault(id(value), place))
            for other in {module for module, name in linked if (module, name) in spare}:
                joined = groups[place[0]] | groups[other]
                groups.update(dict.fromkeys(joined, joined))
        for modules in set(map(frozenset, groups.values())):
            yield [place for place in spare if place[0] in modules]

    def _in_order(self, wanted: Iterable[Global], most_bytes: int) -> Iterator[Global]:
        """Yields the new ones that can be sent, each after those that loading it may need."""
        stack: list[tuple[Global | None, Iterator[Global]]] = [(None, iter(wanted))]
        while stack:
            current, before = stack[-1]
            if unseen := next((each for each in before if each not in self._surveys), None):
                survey = self._surveys[unseen] = self._survey(self._value(unseen))
                if survey.size > most_bytes:
                    survey.obstacle = "it is large, and the method's code does not name its module"
                stack.append((unseen, iter([*survey.needs, *survey.may_use])))
                continue
            stack.pop()
            if current:
                survey = self._surveys[current]
                survey.obstacle = self._obstacle(survey)
                if not survey.obstacle:
                    yield current

    def _value(self, place: Global) -> Any:
        value = vars(self._modules[place[0]])[place[1]]
        return MadeAnew(_LOCK_MAKERS[type(value)]) if type(value) in _LOCK_MAKERS else value

    def _survey(self, value: Any) -> Survey:
        survey = Survey()
        try:
            OwnPickler(survey, self._modules, self._games, survey).dump(value)
        except Exception as error:
            return Survey(obstacle=str(error) or type(error).__name__)
        return survey

    def _obstacle(self, survey: Survey) -> str:
        inherited = (
            f"it uses {'.'.join(need)}: {self._surveys[need].obstacle}"
            for need in survey.needs
            if self._surveys[need].obstacle
        )
        return survey.obstacle or next(inherited, "")

    def _aliases(self) -> dict[str, str]:
        names = {id(module): name for name, module in self._modules.items()}
        loaded = sys.modules.copy().items()
        return {alias: names[id(module)] for alias, module in loaded if id(module) in names}

    def _outline(self, module: ModuleType) -> unpacking.Outline:
        unnamed = Survey(obstacle="the method's code does not name it")
        obstacles = {
            each[1]: self._surveys.get(each, unnamed).obstacle for each in globals_of(module)
        }
        folders = vars(module).get("__path__")
        return unpacking.Outline(
            vars(module).get("__file__"),
            vars(module).get("__package__"),
            None if folders is None else [os.path.abspath(folder) for folder in folders],
            obstacles,
        )


def _changed_environment() -> dict[str, str]:
    """A local worker inherits all of it. A cluster's has paths of its own, and gets only this."""
    try:
        changed = dict(os.environ.items() - psutil.Process().environ().items())
    except psutil.Error:
        return {}
    return {name: value for name, value in changed.items() if name != "OMP_NUM_THREADS"}
