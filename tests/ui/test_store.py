"""The store, with a queue of jobs that the test finishes in any order."""

import pytest

from liv_dashboard import Scenario

J0030 = Scenario(dataset="fermi-j0030")


def finish(job):
    job.on_done(job.function())


def test_a_late_answer_to_older_settings_is_never_current(store, jobs):
    store.change(e_min=0.3)
    store.change(e_min=0.5)
    older, newer = jobs
    assert older.cancelled
    finish(older)
    assert store.stale and store.result is None
    finish(newer)
    finish(older)
    assert not store.stale and store.result.scenario.e_min == 0.5


def test_a_change_of_distance_needs_no_job(store, jobs):
    store.refresh()
    finish(jobs.pop())
    before = store.result.linear.subluminal_gev
    store.change(distance=2 * store.result.scenario.distance)
    assert not jobs and not store.stale
    assert store.result.linear.subluminal_gev == pytest.approx(2 * before)


def test_files_keep_the_settings_that_they_came_with(store):
    store.use(own := Scenario(dataset=["a.csv"], energy_unit="GeV", pulsar="vela"))
    store.change(distance=3)
    store.reset()
    assert store.scenario.given() == own.given()
    store.switch("magic-crab")
    store.switch(None)
    assert store.scenario.given() == own.given()


def test_removing_a_file_drops_only_what_needs_it(store):
    store.use(own := Scenario(dataset=["a.csv"]))
    store.use(J0030)
    store.param.update(pins=[("own", own), ("real", J0030)], toys="of J0030")
    store.forget_files({"a.csv"})
    assert store.pins == [("real", J0030)] and store.own is None
    assert store.scenario is J0030 and store.toys == "of J0030"
