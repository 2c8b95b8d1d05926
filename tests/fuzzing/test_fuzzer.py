"""The fuzzer reaches every reader, gets past checksums, and sees a fault."""

import random
import warnings

import pytest
from fuzzing.cases import fault_of, mutated_case
from fuzzing.mutations import mutated_model
from fuzzing.seeds import TESTS, Seed, find_seeds

import fieldfold as ff
from fieldfold.formats import FORMATS

GOLDEN = sorted((TESTS / "model" / "golden").iterdir())


@pytest.fixture(scope="module")
def seeds():
    return find_seeds()


@pytest.mark.slow
def test_every_format_and_golden_model_is_a_seed(seeds):
    assert set(FORMATS) <= set(seeds)
    assert {path.name for path in GOLDEN} <= {seed.name for seed in seeds["fold"]}


@pytest.mark.slow
def test_a_short_run_finds_nothing(seeds, tmp_path):
    choices = random.Random(0)
    for target, files in seeds.items():
        for _ in range(200 if target == "fold" else 15):
            seed = choices.choice(files)
            assert (
                fault_of(seed, mutated_case(seed, tmp_path / "case", choices), detect=False) == ""
            )


def test_a_damaged_model_gets_past_its_checksum():
    choices, messages = random.Random(0), []
    for _ in range(50):
        try:
            ff.FieldModel.from_bytes(mutated_model(GOLDEN[0].read_bytes(), choices))
        except ff.InputError as error:
            messages.append(str(error))
    assert messages
    assert all("malformed" in message for message in messages)


@pytest.mark.parametrize(
    "read", [lambda _: [][0], lambda _: warnings.warn("overflow", RuntimeWarning, stacklevel=1)]
)
def test_another_error_or_warning_is_a_fault(read):
    assert "Traceback" in fault_of(Seed("a", b"", read=read), None, detect=False)
