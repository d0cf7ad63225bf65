import tomllib
from pathlib import Path

import pytest

import bayespop as bp
from bayespop.files import shipped


def load(tmp_path, text, **options):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return bp.Model.load(tmp_path / "mine.toml", **options)


def test_the_default_file_states_the_default_in_full():
    stated = tomllib.loads((shipped("models") / "default.toml").read_text(encoding="utf-8"))
    default = bp.Model().model_dump(mode="json")
    for kind in ("fertility", "mortality", "migration"):
        assert stated[kind] == {
            key: value for key, value in default[kind].items() if key not in ("first_year", "years", "crisis_years")
        }


def test_a_released_key_still_works_under_its_new_name():
    mortality = bp.Model.load("default").replace(mortality={"age_momentum": 0.1}).mortality
    assert mortality.age_slope == mortality.age_momentum == 0.1


@pytest.mark.parametrize("opening", ["", 'extends = "default"\n'])
def test_a_copy_of_the_released_default_keeps_every_value_that_it_states(tmp_path, opening):
    text = Path(__file__).with_name("release-0.2.0-default.toml").read_text(encoding="utf-8")
    model, stated = load(tmp_path, opening + text), tomllib.loads(text)
    for section in ("fertility", "mortality", "migration", "projection", "sampler"):
        for name, prior in stated[section].pop("priors", {}).items():
            assert model.components[section].named_priors()[name] == bp.Prior(**prior)
        assert {key: getattr(getattr(model, section), key) for key in stated[section]} == stated[section]


@pytest.mark.parametrize("path", sorted(shipped("models").glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_model_survives_json(path):
    model = bp.Model.load(path.stem)
    assert bp.Model.model_validate_json(model.model_dump_json()).model_dump() == model.model_dump()


def test_a_file_changes_only_what_it_says(tmp_path):
    (tmp_path / "parent.toml").write_text(
        'extends = "default"\n[mortality]\nyears = 30\n[mortality.priors]\nage_scale = 0.1'
    )
    model = load(
        tmp_path,
        'extends = "parent.toml"\n[mortality.priors]\ndrift = { distribution = "Uniform", lower = -1, upper = 0 }',
    )
    assert (model.name, model.mortality.years, model.mortality.priors.age_scale.is_fixed) == ("mine", 30, True)
    assert model.mortality.priors.drift == bp.Prior(distribution="Uniform", lower=-1, upper=0)
    assert model.fertility == bp.Model().fertility


def test_a_variant_is_laid_over_its_model(tmp_path):
    model = load(tmp_path, "[sampler]\nchains = 3\n[variants.long.sampler]\ndraws = 5000", variant="long")
    assert (model.name, model.sampler.chains, model.sampler.draws) == ("mine, long", 3, 5000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "mine.toml").write_bytes('description = "Ísland"\r\n[sampler]\r\nchains = 3\r\n'.encode(encoding))
    model = bp.Model.load(tmp_path / "mine.toml")
    assert (model.description, model.sampler.chains) == ("Ísland", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mortallity]", "no key 'mortallity'. Did you mean 'mortality'"),
        ("[mortality.priors]\ndrfit = 0", "mortality.priors: There is no key 'drfit'. Did you mean 'drift'"),
        ('[mortality]\nmodel = "defalt"', "Did you mean 'default'"),
        ('[mortality]\nmodel = "os.system"', "no mortality model"),
        ('[mortality.priors]\ndrift = { distribution = "normal", mu = 0, sigma = 1 }', "Did you mean 'Normal'"),
        ('[mortality.priors]\ndrift = { distribution = "Normal", mu = 0, sd = 1 }', "no parameter 'sd'"),
        ('[mortality.priors]\ndrift = { distribution = "Normal", mu = 0 }', "needs sigma"),
        ('[mortality.priors]\ndrift = { distribution = "Normal", mu = 0, sigma = -1 }', "above zero"),
        ('[mortality.priors]\ndrift = "1 + 1"', "Give a number"),
        ('[mortality.priors]\nage_scale = { distribution = "Normal", mu = 0, sigma = 1 }', "positive distribution"),
        ("[sampler]\nchains = 1", "sampler.chains"),
        ("[variants.low.sampler]\nchain = 3", "variants.low: sampler: There is no key 'chain'"),
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "defualt"', "Did you mean 'default'"),
        ("[sampler]\ntarget_accept = 0,9", "line 2"),
    ],
)
def test_a_mistake_is_named_with_its_fix(tmp_path, text, message):
    with pytest.raises(bp.InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Plzeň a Třebíč", "cp1250"),
        ("Москва", "cp1251"),
        ("東京の予測", "cp932"),
        ("서울", "cp949"),
    ],
)
def test_another_windows_code_page_is_recognised_with_a_warning(tmp_path, name, encoding):
    (tmp_path / "mine.toml").write_bytes(f'description = "{name}"\r\n'.encode(encoding))
    with pytest.warns(UserWarning, match="save the file as UTF-8"):
        assert bp.Model.load(tmp_path / "mine.toml").description == name


def test_a_file_pasted_from_a_web_page(tmp_path):
    (tmp_path / "mine.toml").write_text('```toml\ndescription\xa0= "a\xa0b"\n```\n', encoding="utf-8")
    assert bp.Model.load(tmp_path / "mine.toml").description == "a\xa0b"
