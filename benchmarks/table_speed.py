"""Processor seconds to read a table of a million cells, beside pandas in the same run.

Run `python -m benchmarks.table_speed`. pandas only parses; `load_game` also builds the game.
"""

import argparse
import functools
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lbmd_spiel as lb
from benchmarks.common import publish, table

Form = tuple[str, object, Callable[[], object] | None]  # A name, our source, and pandas' reader.


def forms(size: int, folder: Path, with_workbook: bool) -> Iterator[Form]:
    names = [f"agent_{index}" for index in range(size)]
    exact = pd.DataFrame(np.random.default_rng(0).random((size, size)), names, names)
    rates = exact.round(3)
    side = round(size / 3**0.5)  # Long form has three cells a payoff.
    long = rates.iloc[:side, :side].rename_axis(index="p1", columns="p2").stack().rename("payoff")
    bare = {"index": False, "header": False}
    files = {
        "plain numbers, 3 decimals": (rates, bare, {"header": None}),
        "plain numbers, 17 digits": (exact, bare, {"header": None}),
        "labelled, 3 decimals": (rates, {}, {"index_col": 0}),
        "labelled, 17 digits": (exact, {}, {"index_col": 0}),
        "with a column of means": (rates.assign(mean=rates.mean(axis=1)), {}, {"index_col": 0}),
        "long form": (long, {}, {}),
        "percentages": (rates.map("{:.1%}".format), {}, {}),
        "pairs": (rates.map(lambda rate: f"({rate}, {-rate})"), {}, {}),
        "decimal commas, 3 decimals": (rates, *[{"sep": ";", "decimal": ","}] * 2),
        "decimal commas, 17 digits": (exact, *[{"sep": ";", "decimal": ","}] * 2),
    }
    for name, (frame, writing, reading) in files.items():
        frame.to_csv(path := folder / "table.csv", **writing)
        yield name, path, functools.partial(pd.read_csv, path, **reading)
    yield "data frame", exact, None
    yield "array", exact.to_numpy(), None
    if with_workbook:
        rates.to_excel(path := folder / "table.xlsx")
        yield "workbook", path, functools.partial(pd.read_excel, path, index_col=0)


def seconds(read: Callable[[], object]) -> float:
    start = time.process_time()
    read()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1000, help="actions of each player")
    parser.add_argument("--rounds", type=int, default=3, help="the fastest one counts")
    parser.add_argument("--workbook", action="store_true", help="also time .xlsx, which is slow")
    parser.add_argument("--docs", type=Path, help="the manual's folder, to publish the table there")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, source, peer in forms(options.size, Path(folder), options.workbook):
            readers = [functools.partial(lb.load_game, source), *filter(None, [peer])]
            rounds = [list(map(seconds, readers)) for _ in range(options.rounds)]
            cells = [f"{each:.2f}" for each in np.min(rounds, axis=0)]
            rows.append([name, *cells] if peer else [name, *cells, "-"])
    header = ["Table", "load_game", "pandas"]
    print(table(header, rows))
    if options.docs:
        publish(options.docs, "table_speed", header, rows)


if __name__ == "__main__":
    main()
