"""The benchmark commands from end to end, on tiny problems."""

import csv
from dataclasses import replace
from signal import SIGKILL, raise_signal
from time import sleep
from xml.etree import ElementTree

import pytest

from benchmarks import check, compare, invariance, nist, noise, rules, scale, speed
from benchmarks.harness import judging, large_runs, timing
from benchmarks.harness.cases import BUILT_IN
from benchmarks.harness.families import problem_text
from benchmarks.harness.pool import Lost, isolated
from benchmarks.harness.timing import Timing
from sdtr_core import Options, ProblemError, load, loads, solve
from sdtr_core.analysis import peers


@pytest.fixture
def in_process(monkeypatch):
    """Starting a process costs more than any of these solves."""
    for module in (judging, timing):
        monkeypatch.setattr(
            module, "isolated", lambda function, tasks, *_, **__: enumerate(map(function, tasks))
        )


@pytest.fixture
def folder(tmp_path):
    """`open` has no [solution], and that of `beyond` cannot be reached."""
    folder = tmp_path / "cases"
    folder.mkdir()
    bowl = 'minimize = "(x - 1)^4 + x^2"\n[variables]\nx = { start = 5, lower = 1 }\n'
    for name, known in (("bowl", "objective = 1"), ("beyond", "objective = -1"), ("open", "")):
        (folder / f"{name}.toml").write_text(bowl + (known and f"[solution]\n{known}"))
    return folder


def row_of(page, first):
    line = next(line for line in page.splitlines() if line.startswith(f"| {first} "))
    return [cell.strip() for cell in line.split("|")[2:-1]]


def test_the_pool_outlives_a_task_that_raises_dies_or_hangs():
    results = dict(isolated(raise_signal, ["no signal", SIGKILL, 0], 2, 600))
    assert results[0].reason.startswith("TypeError")
    assert results[1] == Lost("its process died with code -9")
    assert results[2] is None
    assert list(isolated(sleep, [600], 1, 0.01)) == [(0, Lost("no answer after 0.01 s"))]


def test_compare_writes_a_table_a_csv_and_a_profile(folder, tmp_path):
    arguments = [str(folder), "--solvers", "sdtr,tr,slsqp", "--family", "bo", "--workers", "1"]
    assert compare.main([*arguments, "--output", str(tmp_path)]) == 0
    page = (tmp_path / "compare.md").read_text()
    assert row_of(page, "sdtr")[:4] == row_of(page, "slsqp")[:4] == ["2", "3", "0", "0"]
    assert row_of(page, "bo*") == ["sdtr / tr", "1.000 (1)", "1.000 (1)"]
    rows = list(csv.DictReader((tmp_path / "compare.csv").read_text().splitlines()))
    assert [row["problem"] for row in rows if row["solved"] == "False"] == ["beyond"] * 3
    assert {"sdtr", "tr", "slsqp"} < set(ElementTree.parse(tmp_path / "profile.svg").getroot().itertext())


def test_compare_sets_the_other_ways_to_coordinate_beside_sdtr(tmp_path, in_process):
    lesson = str(BUILT_IN / "lesson_6_alternation.toml")
    compare.main([lesson, "--solvers", "sdtr,alternation,cascading", "--output", str(tmp_path)])
    page = (tmp_path / "compare.md").read_text()
    assert row_of(page, "alternation")[:3] == ["0", "1", "1"]
    assert row_of(page, "cascading")[:3] == ["1", "1", "0"]
    assert "cascading / sdtr" in page


def test_recorded_evaluations_cost_a_call_to_each_subproblem(folder, tmp_path, in_process):
    (folder / "valleys.toml").write_text(problem_text("valleys", 2))
    recorded = tmp_path / "peers.csv"
    recorded.write_text("folder,problem,slsqp,ipopt_lbfgs\ncases,valleys,10,\n")
    arguments = [str(folder / "valleys.toml"), "--peers", str(recorded), "--output", str(tmp_path)]
    compare.main(arguments)
    ours, _, slsqp, ipopt, ratio, _ = row_of((tmp_path / "compare.md").read_text(), "cases/valleys")
    assert (slsqp, ipopt, ratio) == ("30", "✗", f"{int(ours.split()[0]) / 30:.2f}")
    recorded.write_text("name,slsqp\nvalleys,10\n")
    with pytest.raises(ProblemError, match="no column 'problem'"):
        compare.main(arguments)


def test_the_check_fails_with_the_names(folder, capsys, in_process):
    assert check.main([f"{folder}=2"]) == 0
    assert check.main([f"{folder}=3"]) == check.main([str(folder)]) == 1
    assert "Not solved: beyond (converged)" in capsys.readouterr().out
    with pytest.raises(ProblemError, match="no problem file"):
        check.main([str(folder / "absent")])


def test_the_check_fails_on_a_planted_false_success(folder, capsys, in_process, monkeypatch):
    def boastful(_, problem, seconds):
        whole = peers.Whole(problem, seconds)
        return judging.Run([], whole.ended(whole.start, True, "").end, "converged", "")

    monkeypatch.setattr(judging.solvers, "run", boastful)
    assert check.main([f"{folder}=0"]) == 1
    assert "FAILED. False success of sdtr on cases/bowl" in capsys.readouterr().out


def test_rules_gives_the_cost_of_turning_each_off(folder, capsys, in_process):
    path = folder / "valleys.toml"
    path.write_text(problem_text("valleys", 2))
    rule = next(iter(rules.RULES))
    rules.main([str(path), "--rule", rule])
    cost = solve(load(path), Options(without=[rule])).total_calls / solve(load(path)).total_calls
    assert row_of(capsys.readouterr().out, rule)[3] == f"{cost:.3f} (1)"


def test_invariance_counts_each_way_of_stating_a_problem(folder, capsys, in_process):
    (folder / "endless.toml").write_text('minimize = "x"\n[variables]\nx = 3')
    assert invariance.main([str(folder / "bowl.toml")]) == 0
    assert row_of(capsys.readouterr().out, "origin")[0] == "1"
    assert invariance.main([str(folder)]) == 1
    assert row_of(capsys.readouterr().out, "plain") == ["3", "endless"]


def test_noise_counts_a_claim_as_wrong_where_exact_formulas_go_on_from_it(folder, capsys, monkeypatch):
    monkeypatch.setattr(noise, "isolated", lambda function, tasks, *_: enumerate(map(function, tasks)))
    assert noise.main([str(folder / "bowl.toml")]) == 0
    assert row_of(capsys.readouterr().out, "float32")[:4] == ["2", "0", "0", "0"]
    real = noise.solvers.run

    def claiming_the_start(solver, problem, seconds):
        ran = real(replace(solver, options=Options(max_calls=1)), problem, seconds)
        return replace(ran, status="converged")

    monkeypatch.setattr(noise.solvers, "run", claiming_the_start)
    assert noise.main([str(folder / "bowl.toml")]) == 1
    assert row_of(capsys.readouterr().out, "float32")[:4] == ["0", "2", "0", "0"]


def test_nist_judges_a_fit_by_its_certified_values(tmp_path):
    # The line through (1, 2) and (2, 3) that passes the origin has the slope 8/5, and misses by 1/5.
    page = "Model:\n y = b1*x + e\n b1 = 1 3 {} 0.2\nResidual Sum of Squares: {}\nData: y x\n2 1\n3 2\n"
    for certified, right in (((1.6, 0.2), True), ((1.7, 0.1), False)):
        (tmp_path / "line.dat").write_text(page.format(*certified))
        assert nist.outcome(nist.Fit(tmp_path / "line.dat", 2))[:2] == ("converged", right)


@pytest.mark.parametrize(
    ("family", "objective"),
    [("vessels", 22070.7302021), ("kinetics", 0.0116334807045), ("valleys", 0.143549348245)],
)
def test_the_families_have_their_known_answers(family, objective):
    problem = loads(problem_text(family, 5))
    assert len(problem.subproblems) == 5
    assert solve(problem).objective == pytest.approx(objective, rel=1e-5, abs=1e-5)
    assert problem_text(family, 5, seed=1) != problem_text(family, 5)


def test_thousands_of_subproblems_do_not_hold_the_linking_variables_back():
    result = solve(loads(problem_text("vessels", 2000, seed=1)), Options(method="tr", hessian="exact"))
    assert result.objective == pytest.approx(8918517.2, rel=1e-7)  # Ipopt's
    assert result.coordination_problems <= 10


def test_scale_runs_each_size(capsys, in_process):
    assert scale.main(["--sizes", "2", "4", "--families", "valleys", "--solvers", "tr_exact"]) == 0
    assert "Growth from valleys_2 to valleys_4" in capsys.readouterr().out


def test_large_runs_report_ratios_growth_and_disagreement():
    peer = Timing(2.0, 1.0, 100.0, 5.0, 0.0, "converged")
    timings = {
        "few": {"default": replace(peer, seconds=0.5, megabytes=25.0)},
        "many": {"default": replace(peer, seconds=4.0), "ipopt": peer},
    }
    assert row_of(large_runs.table(timings), "many")[:5] == ["default", "4.00", "1.00", "100", "2.00"]
    assert row_of(large_runs.growth(timings), "default") == ["8.0", "4.0"]
    assert large_runs.disagreements(timings) == []
    timings["few"]["default"] = replace(peer, status="limit")
    timings["many"]["default"] = replace(peer, cost=5.1)
    assert large_runs.disagreements(timings) == [
        "default on few ended with limit",
        "default on many reached 5.1, and another solver 5",
    ]


def test_speed_solves_the_discretised_families_at_a_small_size(capsys, in_process):
    assert speed.main(["reactors", "control", "--size", "2", "--steps", "10", "--solvers", "exact"]) == 0
    page = capsys.readouterr().out
    assert row_of(page, "reactors_2x10")[-1] == row_of(page, "control_2x10")[-1] == "converged"


def test_speed_compares_small_problems_with_and_without_the_peers_expressions():
    def pair(ours, peers, expressions):
        own = Timing(ours, 0.001, 100.0, 5.0, 0.0, "converged")
        return own, replace(own, seconds=peers, expression_seconds=expressions)

    pairs = {"a": pair(0.02, 0.01, 0.01), "b": pair(0.08, 0.01, 0.01)}
    means = ["40.0", "1.0", "10.0", "4.00", "20.0", "2.00"]
    assert speed.summary("default", pairs, 3) == ["default", "2 of 3", *means, "b 8.0, a 2.0"]


@pytest.mark.parametrize("name", ["ipopt_lbfgs", "ipopt_exact", "uno_exact"])
def test_casadis_peers_reach_the_known_answer(name):
    pytest.importorskip("casadi")
    problem = load("two_cans")
    ran = judging.solvers.run(name, problem, 600)
    assert ran.end.objective == pytest.approx(problem.solution.objective, rel=1e-6)
    assert ran.end.calls > 0
