"""Signs of progress on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from tqdm import tqdm

from polydecomp.activity import Progress, told_to
from polydecomp.cli.messages import warn


def announce_compiling() -> None:
    if sys.stderr.isatty():
        event.register("numba:compile", _Announcer())


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            warn("compiling the inner loops; only the first run waits for this", "note")
        self.said = True

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Shown on a terminal only, and only once the work has taken a moment."""
    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}{postfix}"
    with tqdm(
        total=1.0,
        desc=title,
        bar_format="{desc} {elapsed}{postfix}",
        disable=None,
        leave=False,
        delay=0.3,
    ) as bar:

        def advance(share: float) -> None:
            if not bar.disable:
                bar.bar_format = layout  # only a step that tells its shares gets a bar
                bar.update(min(share, 1 - bar.n))

        def describe(activity: str) -> None:
            if not bar.disable:
                bar.set_postfix_str(activity, refresh=False)
                bar.miniters = 0
                bar.update(0)

        with told_to(describe):
            yield advance
