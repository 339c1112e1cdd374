"""The margin on the links, and the weakest link's slack."""

import math

import numpy as np
import pytest

import sensorfront
from plugins.layout.studies import batch, broken, design, problem, study
from sensorfront.api import LoadedStudy
from sensorfront_layout import objectives


def longest_link_of_a_spanning_tree(points, relays, reach):
    """Join the nearest sensor to the network, for as long as one is in reach."""
    joined, waiting, longest = list(relays), list(map(tuple, points)), 0
    while waiting:
        length, nearest = min((math.dist(a, b), b) for a in joined for b in waiting)
        if length > reach:
            break
        waiting.remove(nearest)
        joined.append(nearest)
        longest = max(longest, length)
    return longest


def test_the_slack_is_that_of_the_best_routes():
    relays, installed = [[5, 5], [-5, 0]], [[2, 4]]
    layouts = np.random.default_rng(0).uniform(-5, 5, (60, 8, 2))
    found = objectives.link_slack.function(
        batch(problem(relays=relays, installed=installed), *layouts)
    )
    lengths = [longest_link_of_a_spanning_tree([*own, *installed], relays, 4) for own in layouts]
    assert found == pytest.approx(1 - np.array(lengths) / 4, abs=1e-5)


def test_a_link_within_the_margin_still_works_but_breaks_the_constraint():
    chain, model = [(5, 1.1), (5, -1)], problem(comm_margin=0.05)
    assert broken(model, chain) == {"comm_margin": 2}
    assert broken(model, [(5, 1.2), (5, -1)]) == {}
    with_margin, without = (
        objectives.coverage.function(batch(m, chain)) for m in (model, problem())
    )
    assert with_margin == without


def test_the_links_that_are_drawn_and_exported_keep_the_margin():
    features = problem(comm_margin=0.05).features(design([(5, 3), (5, 1.1)]), {})
    lengths = [feature.properties["length"] for feature in features if feature.layer == "link"]
    assert sorted(lengths) == pytest.approx([1.9, 2])  # and not the 3.9 straight to the relay


def test_an_installed_sensor_is_excused_only_for_a_link_that_it_had_already():
    assert broken(problem(comm_margin=0.05, installed=[[5, 1.1]]), [(3, 5)]) == {}
    assert broken(problem(comm_margin=0.05, installed=[[-0.9, 5]]), [(3, 5)]) == {"comm_margin": 1}


def test_a_design_with_no_slack_gets_a_caution():
    (caution,) = problem().cautions(design([(5, 3), (5, -0.99)]), {}, {})
    assert caution.startswith("With 2% less radio range, 1 of its 2 sensors would reach no relay")
    assert not problem().cautions(design([(5, 3), (5, -0.9)]), {}, {})


@pytest.mark.system
@pytest.mark.parametrize("name", ["", "-perimeter", "-facility", "-airdrop", "-site"])
def test_the_examples_designs_survive_2_percent_less_range(name):
    result = sensorfront.run(f"example:layout{name}", settings=["algorithm.evaluations=600"])
    reach = 0.98 * result.record["study"]["problem"]["comm_range"]
    settings = [f"problem.comm_range={reach}"]
    weaker = LoadedStudy(f"example:layout{name}", settings=settings).problem
    scored = weaker.precise_batch(np.array([weaker.encode(found) for found in result.designs]))
    assert objectives.coverage.function(scored) == pytest.approx(
        result.column("coverage"), abs=1e-6
    )
    assert result.column("link_slack").min() >= 0.05


def test_the_shortlist_has_no_design_that_watches_little():
    result = sensorfront.run(study(installed=[[3, 3]]))
    coverage, rows = result.column("coverage"), result.shortlist.rows
    assert result.column("sensors").min() == 0
    assert len(rows) > 2
    assert coverage[rows].min() >= coverage.max() / 2
