import warnings

import pytest

from qrc_qiskit.support.plotting import lettering, new_figure, save_figure


@pytest.mark.parametrize("name", ["温度", "Größe $a$", "тепло\t°C", "⌖ position", "\U0010fffd"])
def test_a_label_is_drawn_without_boxes(name, tmp_path, caplog):
    figure, (ax,) = new_figure(size=(1, 1))
    ax.set_ylabel(*lettering(name, "value"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        save_figure(figure, tmp_path / "plot.png")
    assert not caplog.text


def test_another_font_is_preferred_to_the_fallback():
    text, font = lettering("⌖", "value")  # Matplotlib ships it in STIX, but not in DejaVu Sans.
    assert text == "⌖" and len(font["family"]) == 2
    assert lettering("\U0010fffd", "value") == ("value", {})


def test_a_figure_shows_itself_in_a_notebook():
    assert new_figure(size=(1, 1))[0]._repr_png_().startswith(b"\x89PNG")
