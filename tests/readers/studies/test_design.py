import itertools

import numpy as np
import pytest

import mpp
from mpp.errors import TooLargeError
from mpp.market.buildable import Buildable
from tests.solvers.selection.studies import BODY, RIVAL, ZOOM, cameras


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(kind=mpp.InputError, **parts):
    with pytest.raises(kind) as caught:
        mpp.read(cameras(**parts))
    assert str(caught.value).isprintable()
    return str(caught.value)


def switches(count):
    return [f"a{number}: {{x: {{}}, y: {{}}}}" for number in range(count)]


def test_a_design_has_the_levels_and_costs_of_its_options_and_the_common_ones():
    space = mpp.read(cameras()).design
    made = [space.product(code) for code in range(4)]
    assert [(product.name, product.cost, levels.tolist()) for product, levels in made] == [
        ("Design 1-1", 30, [60, 80, 70]),
        ("Design 1-2", 20, [60, 50, 70]),
        ("Design 2-1", 60, [140, 80, 70]),
        ("Design 2-2", 50, [140, 50, 70]),
    ]


def test_the_scale_and_multipliers_apply_to_options():
    space = mpp.read(cameras(["Zoom: {20x: {levels: {Zoom: 1.5}}}"], study="scale: 2")).design
    assert space.product(0)[1].tolist() == [2 * (60 + 120), 100, 140]


def test_options_that_look_like_numbers_or_truth_values_keep_their_spelling():
    study = mpp.read(
        cameras(["Size: {1.50: , 010: {}}", "Wifi: {no: {}, yes: {}}"], design="never: {Size: 1.50, Wifi: no}")
    )
    assert [each.options for each in study.design.attributes] == [("1.50", "010"), ("no", "yes")]
    assert study.design.buildable.count == 3


@pytest.mark.parametrize(
    ("never", "count"),
    [
        ("[]", 4),
        ("[{Zoom: 10x, Body: Slim}]", 3),
        ("{Zoom: 10x, Body: Slim}", 3),
        ("[{Body: Slim, Zoom: 10x}, {Zoom: 10x, Body: Slim}]", 3),
        ("[{Zoom: [4x, 10x], Body: Slim}]", 2),
        ("[{Zoom: 4x}, {Body: Slim}]", 1),
    ],
)
def test_never_rules_out_the_designs_that_have_all_that_an_entry_names(never, count):
    assert mpp.read(cameras(design=f"never: {never}")).design.buildable.count == count


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"attributes": [ZOOM, "Body: {}"]}, ["line 10", '"Body" has no option']),
        ({"attributes": [ZOOM, "Body:"]}, ["line 10", '"Body" has no option']),
        ({"attributes": [ZOOM, "Body: [Slim, Plain]"]}, ["line 10", '"Body"', "{without: {}"]),
        ({"attributes": []}, ["attributes"]),
        ({"attributes": ["{}"]}, ['no "attributes"']),
        ({"attributes": [ZOOM, ZOOM]}, ["line 10", '"Zoom"', "twice"]),
        ({"attributes": ["Zoom: {4x: {}, 4x: {}}"]}, ["line 9", '"4x"', "twice"]),
        ({"attributes": ["Zoom: {10x: Zoom}"]}, ["line 9", '"10x"']),
        ({"attributes": ["Zoom: {10x: {level: [Zoom]}}"]}, ["line 9", '"level"', "levels"]),
        ({"attributes": ["Zoom: {10x: {cost: -5}}"]}, ["line 9", '"10x" is negative', "Take the saving off"]),
        ({"attributes": ["Zoom: {10x: {cost: much}}"]}, ["line 9", "much"]),
        ({"attributes": ["Zoom: {10x: {cost: 1e30}}"]}, ["line 9"]),
        ({"attributes": ["Zoom: {10x: {cost: FILL_IN}}"]}, ["line 9", "FILL_IN"]),
        ({"attributes": ["Cell: {1,000 mAh: {}, 500 mAh: {}}"]}, ["line 9", '"1,000 mAh" is one option']),
        ({"attributes": ["Tank: {1 l: {}, 1,5 l: {cost: 3}}"]}, ["line 9", '"1,5 l" is one option']),
        ({"attributes": [ZOOM, "never: [{Zoom: 4x}]"]}, ["line 10", "Indent it"]),
        ({"design": "never: [{Zoom: 4x}, {Zoom: 10x}]"}, ["line 11", "rules out every design"]),
        ({"design": "never: [{Zoom: 12x}]"}, ["line 11", 'unknown option "12x" of "Zoom"']),
        ({"design": "never: [{Zom: 10x}]"}, ["line 11", 'unknown attribute "Zom"', "Zoom"]),
        ({"design": "never: [{Zoom: []}]"}, ["line 11"]),
        ({"design": "never: [{}]"}, ["line 11", "must map attributes to options"]),
        ({"design": "never: [10x, Slim]"}, ["line 11", "must map attributes to options"]),
        ({"design": "never: 10x"}, ["line 11", "never"]),
        ({"design": "nevr: []"}, ["line 11", '"nevr"', "never"]),
        ({"design": "stock: 5"}, ["line 11", '"stock"']),
        ({"design": "price: 99"}, ["line 11", '"price" must map']),
        ({"products": ["{name: design, levels: []}"]}, ["line 4", "kept for designs"]),
        ({"products": ["{name: Design 7-1, levels: []}"]}, ["line 4", "kept for designs"]),
        ({"products": ["{name: Old, levels: []}"], "study": "ladder: [Old]"}, ["line 12", "no place on a ladder"]),
    ],
)
def test_a_faulty_design_is_refused_with_its_line_and_its_cause(parts, words):
    message = refusal(**parts)
    assert all(word in message for word in ["cameras.yaml", *words])


@pytest.mark.parametrize(
    ("written", "options"),
    [
        ('{"1,000 mAh": {}, 500 mAh: {}}', ("1,000 mAh", "500 mAh")),
        ("{1: {}, 2: {cost: 3}}", ("1", "2")),
        ("{1, 2, 4}", ("1", "2", "4")),
        ("\n      1:\n      2: {cost: 3}\n      2,5: {}", ("1", "2", "2,5")),
    ],
)
def test_numbers_are_options_where_no_comma_can_have_split_them(written, options):
    assert mpp.read(cameras([f"Size: {written}"])).design.attributes[0].options == options


@pytest.mark.parametrize(
    ("never", "is_doubtful"),
    [
        ("[Zoom: 10x, Body: Slim]", True),
        ("\n    - Zoom: 10x\n    - Body: Slim", True),
        ("[{Zoom: 10x, Body: Slim}]", False),
        ("[{Zoom: 10x}]", False),
    ],
)
def test_a_combination_that_may_have_lost_its_braces_gets_a_warning(never, is_doubtful):
    warnings = mpp.read(cameras(design=f"never: {never}")).warnings
    assert any('"Zoom" and "Body" each have an entry' in each for each in warnings) == is_doubtful


def test_an_unknown_level_is_named_with_the_nearest_column():
    message = refusal(attributes=["Zoom: {10x: {levels: [Zom]}}"])
    assert 'no column "Zom"' in message and 'Did you mean "Zoom"?' in message


@pytest.mark.parametrize("name", ["Designer", "Design A", "Design 0", "My Design 1"])
def test_a_name_that_only_resembles_a_designs_is_free(name):
    assert name in mpp.read(cameras(products=[RIVAL, f"{{name: {name}, levels: []}}"])).names


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"attributes": ["a: {" + ", ".join(f"o{i}: {{}}" for i in range(1001)) + "}"]}, "1,000 options"),
        ({"attributes": switches(60)}, "combinations of options"),
        ({"attributes": [ZOOM, BODY], "design": f"never: [{'{Zoom: 4x}, ' * 1001}]"}, '1,000 entries in "never"'),
        (
            {
                "attributes": switches(50),
                "design": f"never: [{''.join(f'{{a{i}: x, a{i + 25}: x}},' for i in range(25))}]",
            },
            "ties too many attributes",
        ),
    ],
)
def test_a_design_beyond_a_limit_is_refused(parts, words):
    assert words in refusal(TooLargeError, **parts)


def test_a_space_that_is_far_too_large_to_list_is_counted():
    study = mpp.read(cameras(switches(59), design="never: [{a0: x, a58: y}]"))
    assert study.design.buildable.count == 3 * 2**57
    assert study.design.buildable.numbered(np.array([3 * 2**57 - 1])).tolist() == [[1] * 59]


@pytest.mark.parametrize("seed", range(40))
def test_buildable_designs_are_counted_and_numbered_as_a_list_of_them_all_has_it(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, rng.integers(1, 6)).tolist()
    bans = [
        {
            a: set(rng.integers(sizes[a], size=rng.integers(1, 3)).tolist())
            for a in rng.integers(len(sizes), size=4).tolist()
        }
        for _ in range(rng.integers(5))
    ]
    everything = list(itertools.product(*map(range, sizes)))
    kept = [own for own in everything if not any(all(own[a] in ban[a] for a in ban) for ban in bans)]
    buildable = Buildable(sizes, bans)
    assert buildable.count == len(kept)
    assert buildable.holds(np.array(everything)).tolist() == [own in kept for own in everything]
    assert list(map(tuple, buildable.numbered(np.arange(len(kept))))) == kept
