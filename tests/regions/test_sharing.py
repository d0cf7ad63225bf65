import numpy as np

from bayespop.demography.sharing import share, share_among, whole_people


def test_whole_parts_keep_the_total_and_are_right_on_average():
    rng, weights = np.random.default_rng(1), np.array([0.1, 0, 3, 0.4, 20], np.float32)
    parts = share(np.full(4000, 17), np.tile(weights, (4000, 1)), rng.random(4000))
    exact = 17 * weights / weights.sum()
    assert (parts.sum(1) == 17).all() and (abs(parts - exact) < 1).all() and not parts[:, 1].any()
    assert np.allclose(parts.mean(0), exact, atol=4 * 0.5 / np.sqrt(4000))


def test_a_total_without_weights_is_not_lost():
    assert share(np.array([7]), np.zeros((1, 3)), np.array([0.5])).sum() == 7


def test_no_region_loses_more_people_than_it_has():
    rng = np.random.default_rng(1)
    people = rng.poisson(1.5, (2000, 6)).astype(float)
    total = rng.binomial(people.sum(1).astype(int), 0.8)
    deaths = share_among(total, people, np.exp(rng.normal(size=6)), rng.random(2000))
    assert (deaths <= people).all() and (deaths.sum(1) == total).all()


def test_rounding_a_population_keeps_both_margins():
    rng = np.random.default_rng(1)
    counts = rng.poisson([2, 30, 900], (2, 2, 3))
    people = (counts[:, :, None] * rng.dirichlet(np.ones(5), (2, 2, 3)).swapaxes(2, 3)).reshape(2, 10, 3)
    total = np.diff(np.floor(people.sum(-1).cumsum(1) + 0.5), prepend=0)
    rounded = whole_people(people, total, np.array([0, 5]))
    assert (rounded.sum(-1) == total).all() and (rounded.reshape(2, 2, 5, 3).sum(2) == counts).all()
    assert rounded.min() >= 0 and abs(rounded - people).max() < 3
