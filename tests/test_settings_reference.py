from reelmend.core.steps.catalogue import known_settings
from scripts import settings_reference


def test_the_settings_page_is_current_and_names_every_key():
    text = settings_reference.PAGE.read_text("utf-8")
    assert text == settings_reference.page(), "run: python scripts/settings_reference.py"
    assert all(f"`{key}`" in text for key in known_settings())
