"""A method's schedule keeps its own order of minislots."""

import pickle

import pytest

import itcp_opt
from tests.runs import scheduled

NETWORK = itcp_opt.generate(8, 1, dofs=2, minislots=60)


def by_minislot(schedule):
    return [set(entry.links) for entry in schedule.entries for _ in range(entry.minislots)]


def test_a_users_minislots_stay_where_they_were_put_idle_ones_too(tmp_path):
    made = []

    def alternating(task):
        first, second, *_ = task.loads
        made.extend([{first}, set(), {second}, {first}, {first}, {second}])
        return made

    plan = itcp_opt.plan(NETWORK, "itcp", alternating, "uplink")
    itcp_opt.save_plan(plan, tmp_path / "plan.json")
    assert by_minislot(itcp_opt.load_plan(tmp_path / "plan.json").uplink) == made


def test_a_clash_is_reported_in_the_minislot_that_has_it():
    def clashing(task):
        link = next(iter(task.loads))
        return [[link], list(task.loads), *[[link]] * 8]

    with pytest.raises(itcp_opt.CheckError, match="uplink: minislot 2: "):
        itcp_opt.plan(NETWORK, "itcp", clashing, "uplink")


@pytest.mark.parametrize("method", ["greedy", "greedy-flow"])
def test_algorithm_5_shows_the_order_that_it_made(method):
    made = []

    def algorithm_5(task):
        task, served = pickle.loads(pickle.dumps(task)), dict.fromkeys(task.loads, 0)
        for _ in range(task.minislots):
            made.append(set())
            for link in sorted(served, key=lambda link: served[link] / task.loads[link]):
                if served[link] < task.loads[link] and task.fits([*made[-1], link]):
                    made[-1].add(link)
                    served[link] += 1
        return made

    scheduled(NETWORK, algorithm_5, "itcp")
    assert by_minislot(scheduled(NETWORK, method, "itcp")) == made
    assert len({frozenset(links) for links in made}) < len(
        scheduled(NETWORK, method, "itcp").entries
    )
