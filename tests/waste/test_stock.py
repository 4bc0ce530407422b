"""Which charges came from which consignments."""

import random
from math import inf

import pytest
from pytest import approx

from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import Charged, ClockCorrected, LoadEntered
from kilnctl.waste.account import account, charges, waiting
from kilnctl.waste.stock import StockReader, stock_for
from tests.support.history import MONDAY
from tests.support.waste import arrive, charged, mark


def whole(store):
    return StockReader().read(store, -inf)


def shares(store):
    return [[(it.consignment, it.kg) for it in each.shares] for each in charges(whole(store), -inf, inf)]


def test_the_oldest_goes_first_whenever_it_was_entered_and_a_charge_may_span_several(store):
    arrive(store, 20, 100), arrive(store, 10, 60), arrive(store, 15, 5)
    charged(store, (30, 50), (40, 50))
    assert shares(store) == [[(2, 50)], [(2, 10), (3, 5), (1, 35)]]
    assert (waiting(whole(store)).kg, len(waiting(whole(store)).consignments)) == (65, 1)


def test_a_later_consignment_never_makes_up_for_waste_that_had_none(store):
    arrive(store, 10, 30), arrive(store, 100, 500)
    charged(store, (5, 40), (20, 50), (110, 50))
    assert shares(store) == [[(None, 40)], [(1, 30), (None, 20)], [(2, 50)]]
    found = account(whole(store))
    assert (found.balance.without_consignment_kg, found.balance.closing_kg) == (60, 450)
    assert found.warnings == ["60.0 kg of waste was charged with no consignment in the register."]


def test_a_screws_piece_comes_from_what_waited_as_it_began(store):
    arrive(store, 450, 1000)
    charged(store, (600, 58), (900, 58), lasted_s=300)
    assert shares(store) == [[(None, 58)], [(1, 58)]]


def test_a_choice_holds_until_that_consignment_is_used_up_or_the_oldest_is_chosen(store):
    arrive(store, 0, 500), arrive(store, 1, 70), arrive(store, 2, 500)
    mark(store, "chosen", 2, 15), mark(store, "chosen", 3, 35), mark(store, "chosen", None, 45)
    charged(store, *((at, 50) for at in range(10, 60, 10)))
    assert shares(store) == [[(1, 50)], [(2, 50)], [(2, 20), (1, 30)], [(3, 50)], [(1, 50)]]


def test_without_a_weigher_the_stock_is_unknown_until_an_operator_says_that_it_is_used_up(store):
    arrive(store, 0, 500), arrive(store, 1, 300)
    charged(store, (10, None), (20, None))
    found = account(whole(store))
    assert (found.balance.closing_kg, found.balance.closing_at_most_kg) == (None, 800)
    assert found.balance.charged_kg is found.draws[0].kg is found.consignments[0].left_kg is None
    assert found.warnings == ["2 charges were not weighed. Their mass is in none of these figures."]
    mark(store, "finished", 1, 25)
    assert waiting(whole(store)).kg == 300
    charged(store, (30, None))
    assert shares(store) == [[(1, None)], [(1, None)], [(2, None)]]
    mark(store, "reopened", 1, 99)
    assert shares(store)[2] == [(1, None)]


def test_unweighed_charges_with_no_consignment_are_counted(store):
    charged(store, (10, None))
    found = account(whole(store))
    assert found.balance.without_consignment_kg is None
    assert "1 charge was made with no consignment in the register." in found.warnings


def test_a_note_on_the_clock_moves_the_charges_and_what_was_entered_as_now(store):
    reader = StockReader()
    store.add_event(LoadEntered("consignment", 1, None, 100.0, 3).at(MONDAY - 5000))
    store.add_event(Charged(40, True, True).at(MONDAY - 4990))
    reader.read(store)
    store.add_event(ClockCorrected(MONDAY - 6000, MONDAY, 6000, (1, 2), None, [], []).at(MONDAY + 2000))
    (line,) = account(reader.read(store), MONDAY, inf).consignments
    assert (line.at, line.left_kg) == (MONDAY + 1000, 60)


def by_hand(steps):
    """Charge by charge, with nothing clever in it."""
    left, chosen, found = {}, None, []
    for _, what, number, kg in sorted(steps):
        if what == "arrives":
            left[number] = kg
        elif what == "chosen":
            chosen = number
        elif what == "finished":
            left.pop(number, None)
        else:
            found.append([])
            while not found[-1] or kg:
                source = chosen if chosen in left else next(iter(left), None)
                taken = kg and min(kg, left.get(source, inf))
                found[-1].append((source, taken))
                if taken:
                    kg -= taken
                    left = {
                        k: v - taken * (k == source) for k, v in left.items() if (k, v) != (source, taken)
                    }
    return found


@pytest.mark.parametrize("seed", range(12))
def test_any_story_is_allotted_as_by_hand_and_each_period_balances(tmp_path, seed):
    chance, steps, reader, count, open_ones = random.Random(seed), [], StockReader(), 0, []
    with Store.open(tmp_path) as store, store.transaction():
        for at in range(120):
            what = chance.choices(["arrives", "charge", "chosen", "finished"], [2, 12, 1, 0.5])[0]
            if what == "arrives":
                open_ones.append(count := arrive(store, at, kg := chance.choice([10, 50, 100, 330])))
                steps.append((at, what, count, kg))
            elif what == "charge":
                charged(store, (at, kg := chance.choice([0, 10, 25, 50, 50, *[None] * (seed % 2)])))
                steps.append((at, what, 0, kg))
            elif open_ones:
                mark(store, what, number := chance.choice(open_ones), at)
                steps.append((at, what, number, 0))
                open_ones.remove(number) if what == "finished" else None
            if at % 7 == 0:
                reader.read(store, MONDAY)
        assert shares(store) == by_hand(steps)
        assert account(reader.read(store, MONDAY)) == account(whole(store))
        closing = 0
        for start in range(MONDAY, MONDAY + 120, 17):
            it = account(stock_for(store, start, start + 17), start, start + 17).balance
            assert it.opening_kg == closing
            if not seed % 2:
                assert it.opening_kg + it.received_kg - it.charged_kg - it.written_off_kg == approx(
                    it.closing_kg
                )
                own = [kg for at, what, _, kg in steps if what == "charge" and 0 <= MONDAY + at - start < 17]
                assert it.charged_kg + it.without_consignment_kg == sum(own)
            closing = it.closing_kg
