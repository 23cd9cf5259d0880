"""Rules that every setting of every method must keep, so that one key has one meaning."""

import itertools
import re
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import describe
from reelmend.core.steps.catalogue import SECTIONS, checked, known_settings


def classes_of(section):
    return [section.settings, *(method.settings for role in section.roles.values() for method in role.methods.values())]


@pytest.fixture(params=SECTIONS)
def section(request):
    return SECTIONS[request.param]


def test_every_setting_has_help_a_range_and_a_valid_default(section):
    for settings in classes_of(section):
        for info in describe(settings):
            key = f"{section.name}.{info.name}"
            assert info.title and len(info.help) > 10 and info.help.endswith(".") and "\n" not in info.help, key
            if info.kind in ("int", "float"):
                assert info.low is not None and info.high is not None and info.low < info.high, key
                for end in info.low, info.high:
                    assert checked({key: end}) == {key: end}
            assert checked({key: info.default}) == {key: info.default}
            assert settings.model_validate({info.name: info.default}) == settings(), key


def test_methods_that_share_a_name_agree_on_its_type_and_range(section):
    for settings in classes_of(section):
        for info in describe(settings):
            first = known_settings()[f"{section.name}.{info.name}"]
            assert (info.kind, info.low, info.high, info.choices) == (first.kind, first.low, first.high, first.choices)


def test_no_two_roles_of_a_step_share_a_name(section):
    owners = {"the step": set(section.settings.model_fields), "the roles": set(section.roles)}
    for name, role in section.roles.items():
        owners[name] = {field for method in role.methods.values() for field in method.settings.model_fields}
    for first, second in itertools.combinations(owners, 2):
        assert not owners[first] & owners[second], f"{first} and {second} of {section.name}"


def test_every_method_has_a_summary_and_a_name_that_is_easy_to_type(section):
    for role_name, role in section.roles.items():
        assert role.title and role.help
        for name, method in role.methods.items():
            assert re.fullmatch(r"[a-z0-9_-]+", name) and method.summary.endswith(".")
            assert checked({f"{section.name}.{role_name}": name}) == {f"{section.name}.{role_name}": name}


@given(
    st.sampled_from(sorted(known_settings())), st.text("~/\\-+.0159eainf ") | st.text() | st.floats() | st.integers()
)
@example("dirt.matte", "~old scans/infrared")
def test_whatever_is_typed_is_taken_or_refused_in_words(key, typed):
    try:
        values = checked({key: typed})
    except ReelmendError as error:
        assert key in str(error)
    else:
        assert checked(values) == values


def test_a_tilde_means_home_only_where_there_is_one():
    assert checked({"dirt.matte": "~/ir"}) == {"dirt.matte": str(Path.home() / "ir")}
    assert Path(checked({"dirt.matte": "~no such user/ir"})["dirt.matte"]).name == "ir"
