"""The labelled tables' preparation, and the measures of links."""

from itertools import product

from tools.benchmark.quality import f1_of_clusters, f1_of_links
from tools.corpora.addresses import people
from tools.corpora.matches import Entities, Linkable


def test_f1():
    assert f1_of_links({(0, 0), (1, 1), (2, 5)}, {(0, 0)}) == 50
    assert f1_of_clusters("aaab", "xxyy") == 40


def test_half_of_the_partners_go_only_if_most_rows_have_one():
    table = Linkable(list("abcd"), list("DCBAX"), {(n, 3 - n) for n in range(4)})
    left, right, links = table.with_strangers()
    assert (len(links), len(right), right[-1]) == (2, 3, "X")
    assert all(left[one].upper() == right[other] for one, other in links)
    sparse = table._replace(links={(0, 3)})
    assert sparse.with_strangers() == sparse


def test_each_things_commonest_text_is_on_the_right():
    table = Entities(["a", "A", "A", "b"], [1, 1, 1, 2]).linkable()
    assert table == (["a"], ["A", "b"], {(0, 0)})


def test_most_synthetic_people_have_a_partner_that_shares_most_words():
    left, right, links = people(list(map("".join, product("abcdef", repeat=4))), 200)
    assert (len(left), len(right), len(links)) == (200, 200, 160)
    assert all(len({*left[one].split()} & {*right[other].split()}) >= 4 for one, other in links)
