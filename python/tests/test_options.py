"""Python's signatures have exactly the options of the commands, with the same defaults."""

import inspect
import math

import nearish
import pytest
from nearish import _native
from nearish._job import OWN, RENAMED, Job

READ = {name for name, _, _ in _native.options("read")}
# What the command does with files and the terminal, Python does with methods and warnings.
COMMAND_ONLY = {"output", "format", "plot", "coordinates", "no_pictures", "quiet", "stats"}
# Other ways to read a file are given to read_points.
LEFT_TO_READ_POINTS = READ - {"space", "period"}

FUNCTIONS = {
    "spread": (nearish.spread, LEFT_TO_READ_POINTS - {"id_column"}),
    "fit_outbreak": (nearish.fit_outbreak, LEFT_TO_READ_POINTS - {"id_column"}),
    "fit_graph": (nearish.fit_graph, LEFT_TO_READ_POINTS - {"id_column"}),
    "spatial": (nearish.spatial_graph, LEFT_TO_READ_POINTS),
    "hyperbolic": (nearish.hyperbolic_graph, set()),
    "girg": (nearish.girg_graph, set()),
    "s1": (nearish.s1_graph, {"layer", "decimal", "encoding"}),
}


def parameters(function):
    every = inspect.signature(function).parameters.items()
    return {RENAMED.get(name, name): parameter.default for name, parameter in every}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_a_function_has_the_options_of_its_command(command):
    function, absent = FUNCTIONS[command]
    options = {name for name, _, _ in _native.options(command)} - COMMAND_ONLY - absent
    assert set(parameters(function)) - {*OWN, "no_pictures"} == options - set(OWN)


def test_read_points_has_every_option_of_the_readers():
    own = {"source", "extra_columns", "seed", "rng", "threads"}
    assert set(parameters(nearish.read_points)) - own == READ


@pytest.mark.parametrize("command", [*FUNCTIONS, "read"])
def test_the_defaults_are_the_same(command):
    defaults = parameters(nearish.read_points if command == "read" else FUNCTIONS[command][0])
    for name, kind, text in _native.options(command):
        if name not in defaults or name in OWN:
            continue
        default = defaults[name]
        if kind == "switch":
            assert default is False, name
        elif text is None:
            assert default is None or default is inspect.Parameter.empty, name
        else:
            assert default == type(default)(text), name


def test_an_argument_that_the_command_lacks_is_an_error():
    arguments = {"n": 10, "k": 2, "seed": 1, "rng": None, "threads": 1, "temprature": 0.5}
    with pytest.raises(ValueError, match="did you mean temperature"):
        Job.of("hyperbolic", arguments).graph(1)


def test_an_input_that_the_job_ignores_is_an_error():
    job = Job.of("girg", {"n": 100, "seed": 1, "rng": None, "threads": 1})
    job.inputs["first_cases"] = [(0, 0)]
    with pytest.raises(ValueError, match="first_cases is of no use"):
        job.graph(1)


def test_the_background_infects_at_its_rate():
    count, rate = 20_000, 0.1
    points = [[x, 0] for x in range(count)]
    outbreak = nearish.spread(points, "0", initial=0, background=rate, steps=1, cases=True, seed=1)
    chance = 1 - math.exp(-rate)
    assert abs(len(outbreak.cases) - count * chance) < 4 * (count * chance * (1 - chance)) ** 0.5
    assert set(outbreak.cases["source"]) == {-1}
