"""Results and sweeps of format 2 open whole, keep their meaning, and verify."""

import json
import pickle
from pathlib import Path

import pytest

import rbb_sym as rbb
from rbb_sym.solving.explaining.readings import outputs_at, usages_at

SAMPLES = sorted((Path(__file__).parent / "format_2").glob("*.json"))
# As the release that wrote the samples had them.
FINGERPRINTS = {
    "rpm": "ec3d4e7ab54e3b6eabbd338c14e3d55dd78852cda3a2e1a1e91fba2ae3576151",
    "temperatures": "dfb8b96bfd023f65e0674263f45c815fc3dff959efcba55cf67c20a5693457b2",
    "tolerances": "51581f1dbe9c1794225d8b634af1733af461c2ef0ba78f345ac42be05163005f",
}


def results(path):
    """Each result in a file, beside the data that it was read from."""
    data = json.loads(path.read_text())
    if "runs" not in data:
        return [(rbb.load_result(path), data)]
    runs = zip(rbb.load_sweep(path).runs, data["runs"], strict=True)
    return [(run.result, saved["result"]) for run, saved in runs]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_saved_result_opens_whole_and_verifies(path):
    for result, data in results(path):
        assert (result.status, len(result.designs)) == (data["status"], len(data["designs"]))
        model = pickle.loads(pickle.dumps(result.model))
        assert model.to_dict() == result.model.to_dict()
        for key, units in (
            ("objectives", model.units.objectives),
            ("definitions", model.units.outputs),
            ("constraints", model.units.constraints),
        ):
            assert units == {e["name"]: e["unit"]["text"] for e in data["model"][key] if "unit" in e}
        computed = zip(outputs_at(model, result.points), usages_at(model, result.points), strict=True)
        for design, saved, (outputs, usages) in zip(result.designs, data["designs"], computed, strict=True):
            assert (design.x, design.f) == (saved["x"], saved["f"])
            assert outputs == pytest.approx(saved["outputs"], rel=1e-12)
            for name, usage in saved["explanation"]["constraints"].items():
                assert vars(usages[name]) == pytest.approx(usage | {"at": None})
        verification = rbb.verify(result)
        assert verification and verification.finished


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_migrated_model_keeps_its_fingerprint_when_it_is_saved_again(name, tmp_path):
    rbb.load_result(SAMPLES[0].with_name(f"{name}.json")).save(tmp_path / "again.json")
    assert rbb.load_result(tmp_path / "again.json").model.fingerprint == FINGERPRINTS[name]


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("rpm", {"power / radians(n)", "radians(n) <= first_mode", "radians(slope) <= 1", "n"}),
        ("temperatures", {"kelvin(T) / kelvin(ambient)", "kelvin(T) >= 0", "T"}),
    ],
)
def test_a_migrated_model_spells_out_its_old_meaning(name, texts):
    assert texts <= {
        row.text for row in rbb.load_result(SAMPLES[0].with_name(f"{name}.json")).model.formulas()
    }
