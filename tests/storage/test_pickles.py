"""pickles.zip has a pickle of each public thing from release 0.4.0, and pickles.json a summary."""

import json
import zipfile

import oracles
import pytest
from pickled_things import summary

FOLDER = oracles.FIXTURES / "format_6"
EXPECTED = json.loads((FOLDER / "pickles.json").read_text())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickle_opens_whole(name):
    found = summary(oracles.unpickled(zipfile.Path(FOLDER / "pickles.zip", name)))
    # A class may have gained fields since.
    for value, expected in zip(found[: len(EXPECTED[name])], EXPECTED[name], strict=True):
        is_float = isinstance(expected, float)
        assert value == (pytest.approx(expected, rel=1e-4, abs=1e-9) if is_float else expected)


def test_a_pickled_treeplex_goes_on_growing():
    treeplex = oracles.unpickled(zipfile.Path(FOLDER / "pickles.zip", "treeplex"))
    infosets, sequences = treeplex.num_infosets, treeplex.num_sequences
    assert treeplex.legal_actions(0) == [0, 1]
    assert treeplex.visit("new", sequences - 1, [0, 1]) == infosets
    assert treeplex.sequences(infosets) == slice(sequences, sequences + 2)
