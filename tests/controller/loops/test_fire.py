"""The estimate alone, on a fire of known make that shares no code with it or with the simulator."""

import json

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.controller.loops.bed import Bed
from kilnctl.controller.loops.fire import Fire, Signs
from kilnctl.controller.loops.fit import Fit
from kilnctl.vocabulary.memory import dump, restore

DT = 2.0


def learnt(size=1.0, stage_s=400.0, air=2.6, steam=0.4, turn=0.0, every_s=1500, weighed=True, hours=4):
    fire = Fire(reference_config([f"plant.afterburner_volume={8.4 * size}"]))
    wet = dry = stirred = 0.0
    for second in range(0, hours * 3600, round(DT)):
        kg = 0.15 * size * every_s * (second % every_s == 10)
        stirred += (turn * (27 <= second % 340 < 67) - stirred) * DT / 45
        dried, burnt = wet / stage_s, dry * (1 + stirred) / stage_s
        wet, dry = wet + kg - dried * DT, dry + (dried - burnt) * DT
        blown = 3500 * size
        flow, o2 = blown + 3600 * steam * wet / stage_s, 20.95 * (1 - 3600 * air * burnt / blown)
        fire.watch(Signs(kg if weighed else None, flow, o2, 900, second % 340 < 40, True, 0.0, blown), DT)
    return fire, wet + dry


@pytest.mark.parametrize(("size", "stage_s"), [(0.02, 400), (1, 900), (10, 400)])
def test_it_learns_how_a_charge_burns_and_what_the_bed_holds_on_a_plant_of_any_size(size, stage_s):
    fire, held_kg = learnt(size, stage_s)
    bed = fire.bed
    assert bed.stage_s == pytest.approx(stage_s, rel=0.15)
    assert bed.air_nm3_kg == pytest.approx(2.6, rel=0.1)
    assert bed.steam_nm3_kg == pytest.approx(0.4, rel=0.25)
    assert bed.wet_kg + bed.dry_kg == pytest.approx(held_kg, rel=0.3)


@pytest.mark.parametrize("turn", [0.0, 0.8])
def test_it_learns_the_size_of_a_turn(turn):
    assert learnt(turn=turn, every_s=20, hours=3)[0].turn.size == pytest.approx(turn, abs=0.15)


def test_without_a_weigher_the_bed_is_what_the_fire_shows():
    fire, _ = learnt(weighed=False, every_s=20, hours=2)
    assert fire.bed.air == pytest.approx(2.6 * 540, rel=0.15)


def test_a_restart_keeps_the_bed_and_the_time_away_burns_it():
    bed, resumed = Bed(3600), Bed(3600)
    bed.add(350)
    bed.air_nm3_kg = 3.0
    restore(resumed, json.loads(json.dumps(dump(bed))), restart=True)
    assert (resumed.wet_kg, resumed.air_nm3_kg, resumed.trials) == (350, 3, bed.trials)
    resumed.skip(600)
    assert (resumed.wet_kg, resumed.dry_kg) == pytest.approx((128.8, 128.8), abs=0.1)
    resumed.skip(1e9)
    assert resumed.air == 0


def test_a_damaged_bed_is_refused():
    with pytest.raises(ValueError, match="stage_s"):
        restore(Bed(3600), dump(Bed(3600)) | {"stage_s": 0}, restart=True)


def test_the_peak_that_is_foretold_is_the_one_that_comes():
    fire = Fire(reference_config())
    fire.bed.add_unweighed(700)
    fit, flows = Fit(fire, 3400, 6.55, 0.02), []
    wait_s = fit.wait_s(200, fit.allowed)
    assert wait_s > 0
    fire.bed.skip(wait_s)
    fire.bed.add(200)
    for _ in range(1000):
        fire.bed.burn(1.0, 1.0)
        flows.append(fire.bed.steam + fire.bed.air * 20.95 / 14.4)
    assert max(flows) == pytest.approx(fit.allowed, rel=0.01)
    assert fit.in_a_row(fit.heaviest(700), 700) == pytest.approx(fit.allowed, rel=0.01)
    assert fit.heaviest(2000) is None
