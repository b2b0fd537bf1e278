"""`polydecomp inspect`."""

import json
from argparse import Namespace

from polydecomp.cli.arguments import options_in
from polydecomp.cli.messages import DONE, say
from polydecomp.formats.paths import one_input
from polydecomp.model.settings import Settings
from polydecomp.reporting.inventory import facts_of, inventory_text
from polydecomp.slides.reading import read_slide
from polydecomp.tissue.merging import merged


def run(arguments: Namespace) -> int:
    slide = read_slide(one_input(arguments.input), Settings(**options_in(arguments)))
    if arguments.merge is not None:
        slide = merged(slide, slide.scale.measure("merge", arguments.merge, 1))
    say(json.dumps(facts_of(slide), indent=2) if arguments.json else inventory_text(slide))
    return DONE
