"""Notices that one agent is being stepped over several environments in turn."""

from open_spiel.python.rl_environment import StepType

# An agent that is stepped only on its turns misses some first steps, and episodes get abandoned.
_EVIDENCE_NEEDED = 8
_FIRST, _LAST = StepType.FIRST, StepType.LAST  # Looking a member up is slow.


class Interleaving:
    """Then episodes begin before others have ended, and about as often go on after an ending."""

    def __init__(self) -> None:
        self._is_under_way = self._has_just_ended = False
        self._early_starts = self._late_steps = 0

    @property
    def suspected(self) -> bool:
        return 0 < self._late_steps <= 2 * self._early_starts

    def shows_in(self, step_type: StepType, sees_every_step: bool) -> bool:
        """Takes note of a training step."""
        if step_type is _FIRST:
            self._early_starts += self._is_under_way
        elif self._has_just_ended:
            self._late_steps += 1
        self._has_just_ended = step_type is _LAST
        self._is_under_way = not self._has_just_ended
        return self._late_steps >= (1 if sees_every_step else _EVIDENCE_NEEDED) and self.suspected
