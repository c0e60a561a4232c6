"""The peers are given the same model as the product. Nothing here is timed."""

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb


def benchmark(name, peer):
    pytest.importorskip(peer)
    return pytest.importorskip(f"tests.benchmarks.{name}")


@pytest.mark.parametrize("name", ["coil_spring", "gear_train", "haverly_pooling", "zdt3"])
def test_scip_finds_the_design_that_it_is_asked_for(name):
    scip = benchmark("scip", "pyscipopt")
    result = rbb.solve(name, designs=3)
    goal = result.values[0] * result.model.signs
    ranges = np.abs(np.subtract(result.nadir, result.ideal))
    solver, variables = scip.scalarised(result.model.tape, goal, ranges)
    solver.optimize()
    found = result.model.compile().evaluate([[solver.getVal(variable) for variable in variables]])
    assert ((found.objectives - goal) / ranges).max() == pytest.approx(0, abs=2e-4)
    assert (found.constraints <= 1e-4).all()


def test_crival_encloses_the_same_formulas():
    kernels = benchmark("kernels", "ival")
    problem = rbb.load_model("welded_beam").compile()
    boxes = kernels.random_boxes(problem, 20)
    ours, theirs = problem.enclose(*boxes), kernels.crival_rows(problem.tape, *boxes)
    for our_end, their_end in (("lower", "inf"), ("upper", "sup")):
        expected = np.hstack([getattr(ours.objectives, our_end), getattr(ours.constraints, our_end)])
        assert np.transpose([getattr(row, their_end) for row in theirs]) == pytest.approx(expected, rel=1e-9)


def test_populations_are_measured_as_the_product_measures_its_designs():
    genetic = benchmark("genetic", "pymoo")
    result = rbb.solve("haverly_pooling", designs=3)  # it has a maximised objective
    values = result.values * result.model.signs
    assert genetic.scores(values, *genetic.question(result)).min() == pytest.approx(
        result.regions[0].score, abs=1e-9
    )
    worse = values + 0.05 * genetic.question(result)[1]
    assert genetic.distance(worse, result) == pytest.approx(0.05, abs=2e-4)


def test_scip_gets_an_instance_with_its_infinite_bounds(tmp_path):
    instances = benchmark("instances", "pyscipopt")
    path = tmp_path / "open.toml"
    path.write_text('[variables]\nx = [-inf, inf]\n[maximize]\nf = "-5 - (x + 3)^2"\n')
    theirs = instances.by_scip(path, 10)
    assert theirs.closed
    assert theirs.value == pytest.approx(5, abs=1e-3)
    path.write_text(path.read_text().replace("inf", "1"))
    ours = instances.by_us(path, 10)
    assert ours.value == pytest.approx(9)
    assert instances.contradict(ours, theirs)
    assert not instances.contradict(ours, instances.by_scip(path, 10))


@pytest.mark.parametrize("rival", ["by_evolution", "by_slsqp"])
def test_a_rival_finds_the_optimum_and_no_better(rival, counted_clock):
    rivals, (x, k) = benchmark("rivals", "scipy"), sp.symbols("x k")
    model = rbb.Model({x: (0, 5), k: rbb.OneOf(1, 2.5, 4)}, [x + (k - 2.2) ** 2], [x * k >= 1])
    assert rivals.best_of(getattr(rivals, rival), "", model, 1) == pytest.approx(0.49, abs=1e-3)


def test_the_filter_that_is_written_out_has_the_known_optimum():
    objective, rows = benchmark("rivals", "scipy").sallen_key(np.array([[3.6, 16, 3, 11, 150, 2.7, 82, 27]]))
    assert objective == pytest.approx(-54.99083)
    assert rows.max() <= 0
