"""The one path of an experiment. Each step takes a frozen `Run`, and gives the next.

The command and `Experiment.run` come through `perform`. The page and the functions of `api/` call
the steps that they need.
"""

from concurrent.futures import Executor

from polydecomp.cores import limited_to
from polydecomp.model.experiment import Experiment
from polydecomp.run.audit import audit
from polydecomp.run.committing import commit
from polydecomp.run.cutting import cut_slides
from polydecomp.run.encoding import encode_and_replay
from polydecomp.run.opening import open_experiment
from polydecomp.run.state import EncodedSlide, Observer, Run
from polydecomp.run.wells import give_out_wells


def perform(
    experiment: Experiment, observer: Observer, executor: Executor | None = None
) -> Run[EncodedSlide]:
    with limited_to(experiment.jobs):
        opened = open_experiment(experiment)
        observer.has_opened(len(opened.slides))
        cut = cut_slides(opened, observer, executor)
        assigned = give_out_wells(cut)
        audited = audit(assigned)
        encoded = encode_and_replay(audited, observer)
    return commit(encoded)
