"""Remembers which checkpoints a model descends from, so that a run knows whether to read its folder's."""

from enum import Enum, auto


class Kinship(Enum):
    """How a model stands to a checkpoint."""

    STRANGER = auto()
    SAME = auto()  # it holds just what the checkpoint does
    CHANGED = auto()  # it has been set, stepped or interpolated since
    FAILED = auto()  # a run from there ended in an error


class Lineage:
    """The checkpoints of one model, by their tokens."""

    def __init__(self) -> None:
        self._known: dict[str, Kinship] = {}
        self._steps = 0

    def note(self, token: str, kinship: Kinship, steps: int) -> None:
        """After `steps` steps the model stands thus to that checkpoint, and has left all others."""
        self.change()
        self._known[token], self._steps = kinship, steps

    def change(self) -> None:
        """The model's fields have been changed."""
        for token, kinship in self._known.items():
            if kinship is Kinship.SAME:
                self._known[token] = Kinship.CHANGED

    def kinship(self, token: str, steps: int) -> Kinship:
        """How the model, now after `steps` steps, stands to that checkpoint."""
        if steps != self._steps:
            self.change()
        return self._known.get(token, Kinship.STRANGER)
