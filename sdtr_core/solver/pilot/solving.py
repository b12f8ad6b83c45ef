"""Solve the sample by Algorithm 4, only as far as it can speak for the whole problem."""

from dataclasses import dataclass, field, replace

from sdtr_core.arrays import Floats
from sdtr_core.records import Status
from sdtr_core.solver.algorithm import sdtr
from sdtr_core.solver.evaluation.evaluator import Evaluator, SampleEvaluator
from sdtr_core.solver.pilot.sample import Sample
from sdtr_core.solver.presets import Parts, assemble
from sdtr_core.solver.recovery.recovery import Recovery, Response
from sdtr_core.solver.reporting.log import Detail
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.step2.selective import is_inside
from sdtr_core.solver.termination.criteria import Diagnosis, Finding
from sdtr_core.solver.termination.exits import Exit
from sdtr_core.solver.trust_region.proposal import Proposal

SETTLED = 0.01
"""A step below this share of the spans is less than the sample's own error."""
FAR = 1e3
"""A sample that goes this many spans from the start may lack what bounds the whole problem."""
MOST_STEPS, SHARE_OF_BUDGET = 100, 0.25
"""The sample gets this many coordination steps, and this share of the calls that are left."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What each block takes from its representative, in the whole problem's order."""

    x: Floats
    hessians: Floats
    multipliers: Floats


def solve_sample(sample: Sample, parts: Parts, settings: Settings) -> Answer | None:
    """Return None if the sample ran off."""
    whole, start = parts.evaluator, sample.point(parts.state.point)
    evaluator = SampleEvaluator(sample.problem, settings, whole, sample.blocks)
    sizes = sample.sizes(parts.tolerances.sizes)
    own = assemble(sample.problem, settings, evaluator, start, sizes, (), Detail.NOTHING)
    last_call = whole.total + SHARE_OF_BUDGET * (settings.max_calls - whole.total)
    stop = _EarlyStop(**vars(own.recovery), counter=whole, last_call=last_call)
    for _ in sdtr(replace(own, recovery=stop)):
        pass
    if stop.ran_off():
        return None
    iterate = own.state.iterate
    return Answer(
        sample.spread_x(stop.destinations[-1]),
        sample.spread("hessian", iterate.hessian.elements.hessians()),
        sample.spread_multipliers(iterate.multipliers),
    )


@dataclass(frozen=True, eq=False)
class _EarlyStop(Recovery):
    """Ends the run where checks or a recovery would begin, since the sample needs no verdict."""

    counter: Evaluator
    last_call: float
    destinations: list[Floats] = field(default_factory=list)
    """Where each coordination step was to lead. The last of them is not tried."""

    def respond(self, diagnosis: Diagnosis, proposal: Proposal) -> Response:
        self.destinations.append(proposal.destination)
        point = self.state.point
        move = self.tolerances.distance(point, proposal.destination)
        settled = move < SETTLED and is_inside(proposal)
        spent = len(self.destinations) > MOST_STEPS or self.counter.total > self.last_call
        ending = diagnosis.stuck or diagnosis.finding is not Finding.NOTHING
        return Exit(Status.STALLED, "", point) if settled or spent or ending or self.ran_off() else None

    def ran_off(self) -> bool:
        return self.tolerances.distance(self.state.start, self.destinations[-1]) > FAR
