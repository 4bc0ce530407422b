"""What a formula means, and what is refused."""

import math
import random
import subprocess
import sys
from itertools import product

import pytest

from kilnctl.formulas.checking import Type, check_names, type_of
from kilnctl.formulas.program import Program
from kilnctl.formulas.syntax import parse
from kilnctl.formulas.terms import DEEPEST, LONGEST, FormulaError
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import read

TYPES = dict.fromkeys(("x", "y", "order", "limit"), Type.NUMBER) | dict.fromkeys("abc", Type.TRUTH)


class Formula:
    def __init__(self, text):
        check_names(formula := parse(text), TYPES)
        type_of(formula, TYPES)
        self.program = Program("abc")
        self._place = self.program.add("test", formula)

    def __call__(self, dt=1.0, **values):
        """None if it is unknown."""
        self.program.run(read(**values), dt)
        self.result = self.program.results[self._place]
        return None if isinstance(self.result, Reading) else self.result

    def over(self, inputs):
        """One second for each of 1, 0 and ?."""
        results = (self(a=None if each == "?" else int(each)) for each in inputs)
        return "".join("?" if each is None else str(int(each)) for each in results)


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("12 / 3 / 2", 2),
        ("7 / 2", 3.5),
        ("-7 MOD 4", -3),
        ("2 * 7 mod 4", 2),
        ("2 * 3 ** 2", 18),
        ("2 ** 3 ** 2", 64),
        ("2 ** -1", 0.5),
        ("3 - -2", 5),
        ("x*-y", -6),
        ("1_000 + 16#FF + 2#101 + 1.5e2 + 2E-1 + .5", 1410.7),
        ("TRUE OR TRUE AND FALSE", True),
        ("TRUE OR TRUE XOR TRUE", True),
        ("TRUE XOR TRUE AND FALSE", True),
        ("NOT FALSE AND FALSE", False),
        ("FALSE = FALSE AND FALSE", False),
        ("1 < 2 = 3 < 4", True),
        ("x + 1 >= y & x <> y", True),
        ("x<=2 AND NOT(x>=3)", True),
        ("not True oR X = 2", True),
        ("MIN(4, x, 9) + max(1, y)", 5),
        ("ABS(-4) + SQRT(9)", 7),
        ("LIMIT(0, 150, 100) + LIMIT(5, x, 9) + LIMIT(0, y, 9)", 108),
        ("SEL(FALSE, 1, 2) * 10 + SEL(x < y, 1, 2)", 12),
        ("SEL(TRUE, FALSE, TRUE) AND NOT SEL(FALSE, FALSE, TRUE)", True),
        ("order + limit (* names that begin like keywords; ( *)\n + 1", 10),
        ("(" * DEEPEST + "x" + ")" * DEEPEST, 2),
        ("+".join("1" * 900), 900),
        ("NOT " * 401 + "TRUE", False),
    ],
    ids=lambda each: str(each)[:30],
)
def test_it_means_what_iec_61131_3_says(text, result):
    assert Formula(text)(x=2, y=3, order=4, limit=5) == pytest.approx(float(result))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("T#5s", 5),
        ("t#1H30M", 5400),
        ("TIME#1d_2h", 93600),
        ("T#1.5s", 1.5),
        ("T#1m500ms", 60.5),
        ("T#0s", 0),
    ],
)
def test_times(text, seconds):
    assert parse(f"TON(a, {text})").terms[1].value == seconds


@pytest.mark.parametrize(
    "text",
    [
        *("FALSE AND a", "a OR TRUE", "a XOR a", "NOT a", "a = a", "0 * x", "x - x", "x <> 1", "x ** 0"),
        *("SEL(FALSE, 1, x)", "SEL(a, 1, 1)", "MIN(0, x)", "MAX(x, 1e30)", "LIMIT(1, x, 1)", "x"),
        *("TON(a, T#1h)", "TOF(a, T#0s)", "RS(a, TRUE)", "RS(TRUE, a)"),
    ],
)
@pytest.mark.parametrize("quality", [each for each in Quality if each is not Quality.GOOD])
def test_an_unknown_input_makes_the_result_unknown_whatever_stands_beside_it(text, quality):
    formula, reading = Formula(text), Reading(1.0, quality)
    assert formula(a=reading, x=reading) is None
    assert formula.result.quality is (Quality.STALE if quality is Quality.STALE else Quality.BAD)
    assert formula.result.reason[:2] in ("a ", "x ")
    assert formula(a=1, x=1) is not None


@pytest.mark.parametrize(
    ("text", "why"),
    [
        *((text, "division by zero") for text in ("1 / x", "x / x > 1", "1 MOD x", "x ** -1", "0 * (1 / x)")),
        *((text, "too large") for text in ("1e308 * 10 > 0", "1 / (1e30 * 1e30)", "10 ** 400", "1e300")),
        *((text, "too large") for text in ("1 / 1e-320", "MIN(1, 3e38 + 3e38)", "9 ** 9 ** 9 ** 9")),
        *((text, "root of a negative") for text in ("SQRT(x - 1)", "(x - 8) ** 0.5")),
    ],
)
def test_what_arithmetic_cannot_give_is_unknown(text, why):
    formula = Formula(text)
    assert formula(x=0) is None and why in formula.result.reason


@pytest.mark.parametrize(
    ("text", "inputs", "outputs"),
    [
        ("TON(a, T#2s)", "0111101110", "0001100010"),
        ("TOF(a, T#2s)", "0010001010", "0011101111"),
        ("TON(a, T#2s)", "11???1?1?0", "00???1?1?0"),  # its clock stands still
        ("TON(a, T#2s)", "1???11", "0???01"),
        ("TOF(a, T#2s)", "10???000", "11???100"),
        ("TON(a, T#0s) AND TOF(a, T#0s)", "0110", "0110"),
        ("TON(a, T#1s) AND NOT TON(a, T#3s)", "111110", "011000"),
        ("SEL(TON(a, T#2s), FALSE, TON(a, T#2s))", "1111", "0011"),  # it runs while it is not chosen
    ],
)
def test_timers(text, inputs, outputs):
    assert Formula(text).over(inputs) == outputs


def test_a_timer_is_not_a_scan_late_for_the_rounding_of_its_sum():
    timer = Formula("TON(a, T#1s)")
    assert [timer(0.1, a=1) for _ in range(11)] == [False] * 10 + [True]


def test_a_latch_resets_first_and_heeds_each_input_that_is_known():
    latch = Formula("RS(a, b)")
    steps = [(0, 0, 0), (1, 0, 1), (0, 0, 1), (1, 1, 0), (0, 0, 0), (None, 0, None), (0, 0, 0)]
    steps += [(1, None, None), (0, 0, 1), (0, None, None), (0, 0, 1), (None, 1, None), (0, 0, 0)]
    assert [(a, b, latch(a=a, b=b)) for a, b, _ in steps] == steps


def test_an_edit_keeps_the_timers_whose_input_is_the_same_and_every_latch_that_is_set():
    def edited(old, new):
        before, after = Formula(old), Formula(new)
        before.over("110")
        after.program.recall(before.program.remembered())
        return after.over("000")

    assert edited("TOF(a, T#2s)", "tof( A,T#2s ) AND TRUE") == "100"
    assert edited("TOF(a, T#2s)", "TOF(a, T#3s)") == "110"
    assert edited("TOF(a, T#2s)", "TOF(a AND a, T#2s)") == "000"
    assert edited("RS(a, FALSE)", "RS(a AND a, FALSE)") == "111"
    assert edited("RS(a, FALSE) AND NOT RS(FALSE, a)", "NOT RS(FALSE, a) AND RS(a, FALSE)") == "111"


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("§", "is empty"),
        ("x §+", "ends here"),
        ("x + §* y", "A value must come"),
        ("x §y", "An operator"),
        ("a AND §AND b", "A value must come"),
        ("§(x + (y)", "never closed"),
        ("x§)", "closes none"),
        ("x §(* note", "no end"),
        ("x §== 1", "Write ="),
        ("x §!= 1", "Write <>"),
        ("x §=> 1", "Write >="),
        ("a §&& b", "Write AND"),
        ("a §|| b", "Write OR"),
        ("§!a", "Write NOT"),
        ("x < 3§,5", "with a point"),
        ("x < 3 §%", "no unit"),
        ("x < §3bar", "no unit"),
        ("x§\xa0< 3", "U+00A0"),
        ("-x §** 2", "(-x) ** 2"),
        ("§1e999", "too large"),
        ("§nan", 'no signal "nan"'),
        ("§2#12", "not a number"),
        ("§ordr > 1", 'Did you mean "order"'),
        ("§SQR(x)", 'Did you mean "SQRT"'),
        ("§__import__(x)", "no function"),
        ("x§.real", "cannot stand here"),
        ("§LIMIT(x, 1)", "LIMIT(low, x, high)"),
        ("§MIN(x)", "2 or more"),
        ("§ABS()", "takes 1 value,"),
        ("TON(a, §5)", "T#5s"),
        ("TON(a, §5s)", "T#5s"),
        ("TON(a, §x)", "needs a time"),
        ("TON(a, §T#5)", "not a time"),
        ("TON(a, §T#-5s)", "not a time"),
        ("TON(a, §T#5s2m)", "not a time"),
        ("TON(a, §T#999d)", "at most"),
        ("TON(IN §:= a)", "in order"),
        ("TON(§x, T#5s)", "x is a number"),
        ("§T#5s", "only in TON"),
        ("x > §T#5s", "only as the second"),
        ("a AND §x", "x > 0"),
        ("1 + §a", "SEL(a, 0, 1)"),
        ("§a > 0", "a is TRUE or FALSE"),
        ("a = §1", "not 1 or 0"),
        ("SEL(a, x, §b)", "cannot mix"),
        ("NOT §x < 3", "NOT (a < b)"),
        ("§1 < x < 3", "a < b AND b < c"),
        ("(" * DEEPEST + "§(x" + ")" * (DEEPEST + 1), f"limit of {DEEPEST}"),
        ("x" * LONGEST + "§x", f"at most {LONGEST}"),
    ],
    ids=lambda each: each[:30],
)
def test_a_mistake_is_named_at_its_place(marked, said):
    with pytest.raises(FormulaError) as refused:
        Formula(marked.replace("§", ""))
    assert said in str(refused.value) and refused.value.at == marked.index("§")


def test_any_text_is_refused_at_a_place_in_it_or_gives_a_finite_result_or_unknown():
    chance, outcomes = random.Random(17), set()
    words = "x y a b 0 1 1e38 1e-320 2.5 TRUE T#1s ( ) ) , + - * / ** < = <> AND OR XOR NOT MOD"
    pieces = [
        *words.split(),
        *[
            "SEL(",
            "MIN(",
            "SQRT(",
            "TON(",
            "RS(",
            "(*",
            "*)",
            "#",
            ".",
            "_",
            "'",
            "\\",
            "{",
            "\x00",
            "\n",
            "é",
            "٣",
            "K",
            "ſ",
            "�",
        ],
    ]
    seeds = [
        "SEL(a, x / y, SQRT(x)) ** 2 > 1 OR b",
        "TON(RS(a, x < 1), T#1m30s)",
        "LIMIT(0, x MOD y, 16#F)",
        "",
    ]
    for _ in range(4000):
        text = chance.choice(seeds)
        for _ in range(chance.randint(1, 3)):
            at = chance.randint(0, len(text))
            text = (
                text[:at]
                + chance.choice(pieces)
                + chance.choice(("", " "))
                + text[at + chance.randint(0, 2) :]
            )
        try:
            result = Formula(text)(x=chance.choice((0, -1, 1e300)), y=chance.choice((0, 3)), a=1, b=0)
        except FormulaError as error:
            assert 0 <= error.at <= len(text), text
            outcomes.add("refused")
        else:
            assert result is None or math.isfinite(result), text
            outcomes.add("unknown" if result is None else "known")
    assert outcomes == {"refused", "unknown", "known"}


def test_random_formulas_agree_with_the_same_tree_worked_out_directly():
    """The text has only the brackets that the standard's order of operators needs."""
    chance = random.Random(3)
    operators = {  # strength, what it takes and gives, meaning
        "OR": (1, bool, bool, lambda p, q: p or q),
        "XOR": (2, bool, bool, lambda p, q: p != q),
        "AND": (3, bool, bool, lambda p, q: p and q),
        "=": (4, bool, bool, lambda p, q: p == q),
        "<": (5, float, bool, lambda p, q: p < q),
        ">=": (5, float, bool, lambda p, q: p >= q),
        "+": (6, float, float, lambda p, q: p + q),
        "-": (6, float, float, lambda p, q: p - q),
        "*": (7, float, float, lambda p, q: p * q),
    }

    def tree(kind, depth):
        if not depth or chance.random() < 0.2:
            name = chance.choice("abc" if kind is bool else "xy")
            if chance.random() < 0.3:
                return (
                    (f"NOT {name}", 8, lambda v: not v[name])
                    if kind is bool
                    else (f"-{name}", 8, lambda v: -v[name])
                )
            return name, 9, lambda v: v[name]
        word = chance.choice([word for word, each in operators.items() if each[2] is kind])
        strength, takes, _, meaning = operators[word]
        (left, weak_left, p), (right, weak_right, q) = tree(takes, depth - 1), tree(takes, depth - 1)
        left = f"({left})" if weak_left < strength else left
        right = f"({right})" if weak_right <= strength else right
        return f"{left} {word} {right}", strength, lambda v: meaning(p(v), q(v))

    for _ in range(150):
        text, _, meaning = tree(chance.choice((bool, float)), 4)
        formula = Formula(text)
        for a, b, c in product((False, True), repeat=3):
            values = {"a": a, "b": b, "c": c, "x": chance.randint(-3, 3), "y": chance.randint(-3, 3)}
            assert formula(**values) == meaning(values), text


def test_a_site_without_formulas_does_not_load_the_parser():
    program = (
        "import sys; from kilnctl.config.reference import reference_config;"
        "from kilnctl.controller.controller import Controller;"
        "Controller(reference_config(minimal=True)); sys.exit('lark' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
