"""The flags by which `train` and `compare` abstract hold'em, and estimate its scores."""

from absl import flags

from lbmd_spiel._cli import options
from lbmd_spiel._cli.poker.flops import define_flops
from lbmd_spiel._errors import InputError
from lbmd_spiel._experiments.approximate_score import DEFAULT_SAMPLES
from lbmd_spiel._experiments.comparing.compare import DEFAULT_FLOPS
from lbmd_spiel._experiments.training import TrainingRun


def define_train_flags(values: flags.FlagValues) -> None:
    text = f"On full hold'em, the flops of a table's estimates; {DEFAULT_SAMPLES} if unset."
    define_flops(values, text)
    _define_buckets(values)


def define_compare_flags(values: flags.FlagValues) -> None:
    text = f"On full hold'em, the flops that all methods are scored on; {DEFAULT_FLOPS} if unset."
    define_flops(values, text)
    _define_buckets(values)


def _define_buckets(values: flags.FlagValues) -> None:
    text = "A table's card buckets on hold'em; 0 for none. If unset, adaptive uses its cells."
    options.define_count(values, "buckets", None, text)


def apply_flops(values: flags.FlagValues, training: TrainingRun) -> None:
    """Gives a new or a resumed run the flops of its estimates, if the flag is there."""
    if not values.flops:
        return
    if not (training.approximation and training.approximation.samples):
        raise InputError(
            "--flops is for a table that groups its cards, on hold'em that is too large to score "
            "at once. Drop the flag."
        )
    training.approximation.samples = values.flops
