"""Choose the parts of a run, once, from its settings. No other module reads the preset or a rule's name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdtr_core.arrays import Bools, any_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.bounds import Bounds
from sdtr_core.solver.evaluation import scaling
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import NewUnits, Scaling, Sizes
from sdtr_core.solver.hessian.elements import ElementEstimates, residuals
from sdtr_core.solver.hessian.estimate import (
    BySubproblem,
    EstimatedAtFirst,
    Exact,
    Guessed,
    HessianEstimate,
    HybridIfIndefinite,
)
from sdtr_core.solver.hessian.interpolated import InterpolatedEstimates, can_interpolate
from sdtr_core.solver.hessian.subproblems import SubproblemEstimates
from sdtr_core.solver.hessian.updates import UPDATES, near_a_diagonal, psb, sr1_or_psb
from sdtr_core.solver.recovery.checks import Checks
from sdtr_core.solver.recovery.recovery import Recovery
from sdtr_core.solver.recovery.rescaling import Rescaling
from sdtr_core.solver.recovery.restarts import LimitedRestarts, Restarts
from sdtr_core.solver.recovery.restoration import Restoration
from sdtr_core.solver.reporting.log import Detail, Log
from sdtr_core.solver.scope import Region, Scope
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.start import movable_variables
from sdtr_core.solver.state import DeferringState, Explain, Iterate, State
from sdtr_core.solver.step.by_size import SolverBySize
from sdtr_core.solver.step.interface import StepSolver
from sdtr_core.solver.step2.as_printed import AsPrinted
from sdtr_core.solver.step2.policy import Step2Policy
from sdtr_core.solver.step2.secant import NoSecantSteps, SecantSteps
from sdtr_core.solver.step2.selective import Selective
from sdtr_core.solver.termination.criteria import TerminationTest
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region import correction, radius
from sdtr_core.solver.trust_region.extrapolation import Extrapolation
from sdtr_core.solver.trust_region.penalty import Relaxation, steered
from sdtr_core.solver.trust_region.plateau import off_plateaus
from sdtr_core.solver.trust_region.proposal import Proposer, Refinement, with_fresh_multipliers
from sdtr_core.solver.trust_region.trial import Strategy, learn_from_rejection

MANY_CONSTRAINTS = 1000
"""With this many constraints in small subproblems, the sum of their slight violations outweighs the
objective, and steps crawl."""
MANY_VARIABLES = 100
"""With more, large residuals make B indefinite in some subproblem at most steps, and that cuts Δ for all."""
PATIENCE = 20
"""Estimates are renewed after this many short steps, and one more for each variable that they must learn."""


@dataclass(frozen=True, eq=False)
class Parts:
    """What Algorithm 4 is made of. Each part owns its own state, and only the algorithm sees them all."""

    whole: Scope
    first_region: Region
    evaluator: Evaluator
    state: State
    step2: Step2Policy
    secants: NoSecantSteps
    coordination: Proposer
    subproblem: Proposer
    tolerances: Tolerances
    termination: TerminationTest
    recovery: Recovery
    restarts: Restarts
    log: Log
    piloted: bool
    """Whether a pilot may prepare the first Step 2."""


def assemble(
    problem: Problem,
    settings: Settings,
    evaluator: Evaluator,
    start: Point,
    sizes: Sizes,
    notes: Sequence[str],
    detail: Detail,
) -> Parts:
    uses, structure, movable = settings.uses, problem.structure, movable_variables(problem)
    summed = uses("summed_penalty") and (settings.sparse or len(problem.constraints) < MANY_CONSTRAINTS)
    whole = Scope(structure, movable, summed)
    tolerances = Tolerances(problem, sizes, start.objective, movable, settings.tolerance)
    new_units = _new_units(settings, problem, movable, start)
    units = new_units(start, sizes)
    new_hessian = partial(_new_hessian, settings, whole, evaluator)
    bounds = Bounds.closed(problem.lower, problem.upper)
    first = Iterate(problem, start, np.zeros(len(problem.constraints)), units, new_hessian(units), bounds)

    varied = any_by(structure.variable_owner - 1, movable, structure.blocks - 1)
    subproblems = np.flatnonzero(varied & (settings.method == "sdtr")) + 1
    selective = uses("selective") and subproblems.size > 0
    with_secants = uses("secant_steps") and evaluator.black_box and (selective or not subproblems.size)
    state_class = DeferringState if selective or with_secants else State
    state = state_class(first, evaluator, tolerances, _units_after_a_move(settings))
    first_region, region_notes = _first_region(settings, whole)
    log = Log(state, evaluator, (*notes, *region_notes, *units.notes()), detail)
    step2: Step2Policy = AsPrinted(subproblems, settings.near_steps, state, tolerances, log.explain)
    if selective and isinstance(state, DeferringState):
        step2 = Selective(subproblems, state, tolerances, log, cheap_calls=not evaluator.black_box)

    relaxation = Relaxation(log.explain)
    smooth = _smooth_strategy(settings, new_hessian, state, evaluator, log.explain)
    restarts = Restarts(smooth)
    if uses("restart"):
        strategies = smooth, _strategy_at_a_kink(settings, smooth, whole, state, evaluator)
        restarts = LimitedRestarts(strategies, first_region, state, tolerances, relaxation, log.explain)
    with_hessians = uses("second_order") and problem.oracle.capabilities.hessians
    checks = Checks(state, evaluator, tolerances, restarts, log, with_hessians)
    rescaling = Rescaling(
        state, evaluator, tolerances, new_units, first_region, restarts, log.explain, settings.sparse
    )
    restoration = Restoration(state, evaluator, tolerances, log.explain, allowed=uses("restart"))
    to_learn = 0 if settings.hessian == "exact" else min(movable.sum(), PATIENCE)
    patience = PATIENCE + to_learn if uses("restart") else np.inf
    solver = SolverBySize(
        structure,
        settings.sparse,
        evaluator.check_time,
        cheap_calls=selective and not evaluator.black_box,
        steered=uses("steering"),
    )
    coordination, subproblem = _proposers(settings, solver, relaxation, log.explain)
    secants = NoSecantSteps()
    if with_secants and isinstance(state, DeferringState):
        secants = SecantSteps(state, coordination, log, evaluator.gradient_cost, confirms=not selective)
    # Only an estimate that drops its guesses before a verdict may inherit another subproblem's curvature.
    piloted = uses("pilot") and subproblems.size > 0 and isinstance(first.hessian, Guessed)
    piloted &= bool(problem.oracle.performers)
    return Parts(
        whole=whole,
        first_region=first_region,
        evaluator=evaluator,
        state=state,
        step2=step2,
        secants=secants,
        coordination=coordination,
        subproblem=subproblem,
        tolerances=tolerances,
        termination=TerminationTest(state, tolerances, patience),
        recovery=Recovery(state, tolerances, checks, rescaling, restarts, restoration, log),
        restarts=restarts,
        log=log,
        piloted=piloted,
    )


def _new_units(settings: Settings, problem: Problem, movable: Bools, start: Point) -> NewUnits:
    if not settings.scaling:
        return scaling.own_units
    slopes = scaling.GENTLE_SLOPE if settings.uses("gentle_slopes") else scaling.ORDINARY_SLOPE
    working = partial(scaling.working_units, movable=movable, ordinary_slope=slopes)
    if not settings.sparse:
        return working
    least = np.where(start.x == 0, np.minimum(problem.upper - problem.lower, 1.0), 0.0)
    return partial(scaling.roomy_units, movable=movable, least=least, new_units=working)


def _units_after_a_move(settings: Settings) -> scaling.UnitsAfterMove:
    if not (settings.scaling and settings.uses("growing_units")):
        return scaling.fixed_units
    # A large sparse run may need the user's units, however large its variables are.
    ordinary = np.inf if settings.sparse else scaling.ORDINARY_VARIABLE[1]
    return partial(scaling.growing_units, ordinary=ordinary)


def _first_region(settings: Settings, whole: Scope) -> tuple[Region, list[str]]:
    """Step 1's Δ, σ and δ, with a note if they are not those of the settings."""
    count = whole.structure.equality.size
    if not (settings.sparse and whole.summed and count > 1):
        return Region.of(settings.radius, settings.penalty, settings.cauchy), []
    # Thousands of small violations would add up to drown the objective. Steering raises σ if it must.
    note = "The subproblems are large, so the first σ is divided by the number of constraints."
    return Region.of(settings.radius, settings.penalty / count, settings.cauchy), [note]


def _proposers(
    settings: Settings, solver: StepSolver, relaxation: Relaxation, explain: Explain
) -> tuple[Proposer, Proposer]:
    """Step 3 for coordination, and for the subproblems of Step 2."""

    def chosen(**refinements: Refinement) -> list[Refinement]:
        return [refinement for rule, refinement in refinements.items() if settings.uses(rule)]

    coordination = chosen(
        steering=partial(steered, explain=explain),
        fresh_multipliers=with_fresh_multipliers,
        relaxing=relaxation,
    )
    return Proposer(solver, coordination), Proposer(solver, chosen(fresh_multipliers=with_fresh_multipliers))


def _smooth_strategy(
    settings: Settings,
    new_hessian: Callable[[Scaling], HessianEstimate],
    state: State,
    evaluator: Evaluator,
    explain: Explain,
) -> Strategy:
    uses = settings.uses
    shift = correction.shifted_residuals if uses("residual_correction") else correction.shifted_constraints
    narrowings = correction.MOST_NARROWINGS if uses("narrowing") else 0
    before_trial: dict[str, Refinement] = {
        "foresight": correction.PredictedCorrection(shift, narrowings, explain),
        "extrapolation": Extrapolation(explain),
    }
    return Strategy(
        before_trial=[refine for rule, refine in before_trial.items() if uses(rule) and settings.correction],
        correction=shift if settings.correction else None,
        radius_rule=radius.earned if uses("earned_radius") else radius.as_printed,
        new_hessian=new_hessian,
        after_trial=[partial(off_plateaus, state=state, evaluator=evaluator)]
        if uses("plateau_guard")
        else [],
    )


def _strategy_at_a_kink(
    settings: Settings, smooth: Strategy, whole: Scope, state: State, evaluator: Evaluator
) -> Strategy:
    # BFGS is dense in each subproblem, which a large sparse one cannot afford.
    hessian = settings.hessian if settings.sparse else "bfgs"
    return replace(
        smooth,
        before_trial=(),
        radius_rule=radius.shrinking_slowly(smooth.radius_rule),
        new_hessian=partial(_new_hessian, replace(settings, hessian=hessian), whole, evaluator),
        after_trial=[partial(learn_from_rejection, state=state, evaluator=evaluator)],
    )


def _new_hessian(settings: Settings, whole: Scope, evaluator: Evaluator, units: Scaling) -> HessianEstimate:
    """BFGS and DFP need a positive definite start, so they always estimate whole subproblems."""
    name = settings.hessian
    by_element = name in ("sr1", "psb") and settings.uses("term_estimates")
    formula = psb if by_element and name == "psb" else sr1_or_psb
    elements = ElementEstimates(whole.structure, units, formula)
    # Gauss-Newton hides a saddle, and only `second_order` brings the whole Hessian back before a verdict.
    checked = settings.uses("second_order") and not evaluator.black_box
    allowed = checked and settings.uses("residual_correction")
    curved = np.count_nonzero(residuals(whole.structure) & whole.structure.element_curved)
    # The curved residuals of a fit outnumber its variables.
    hybrid = allowed and bool(whole.variables.size > MANY_VARIABLES or curved > whole.variables.size)
    if name == "exact" and allowed and curved and not hybrid:
        return HybridIfIndefinite(elements, evaluator.hessians)
    if name == "exact":
        return Exact(elements, evaluator.hessians, hybrid)
    if settings.sparse and checked:
        return EstimatedAtFirst(elements, evaluator.hessians, hybrid)
    first = near_a_diagonal if settings.uses("diagonal_start") else None
    interpolates = settings.uses("interpolation") and can_interpolate(whole.structure)
    if by_element and evaluator.black_box:
        guesses = InterpolatedEstimates if interpolates else ElementEstimates
        return Guessed(guesses(whole.structure, units, formula, first), elements)
    if by_element:
        return HessianEstimate(elements, hybrid)
    return BySubproblem(elements, SubproblemEstimates(whole.structure, whole.movable, units, UPDATES[name]))
