import re

import pytest

from offerlab import InputError, display


def draw(size, name):
    figure, ax = display.chart(f"{name} has {12 // size}", alt="One bar.")
    ax.bar([name], [size])
    return figure


def sliders(sizes=(1, 2, 3)):
    return display.Sliders(
        draw, size=display.Slider("Size", sizes, start=2), name=display.Slider("Name", ["$a_$", "<b>"])
    )


def test_in_jupyter_a_slider_redraws_and_shows_its_errors():
    size, _, picture = sliders([0, 2, 3])._widget().children
    assert 'alt="$a_$ has 6. One bar."' in picture.value
    size.index = 2
    assert "has 4" in picture.value
    size.index = 0
    assert "ZeroDivisionError" in picture.value


def test_frames_are_rendered_only_for_the_site(monkeypatch):
    assert "text/html" not in sliders()._repr_mimebundle_()[0]
    monkeypatch.setenv("OFFERLAB_SITE", "1")
    html = sliders()._repr_mimebundle_()[0]["text/html"]
    assert re.findall(r'data-frame="(\S+)"(?! hidden)', html) == ["1-0"]
    assert html.count("<img") == 6
    assert "<b>" not in html


def test_too_many_frames_and_a_wrong_start_are_refused():
    with pytest.raises(InputError, match="398 frames"):
        sliders(range(1, 200))._static_twin()
    with pytest.raises(InputError, match="no value 2"):
        sliders([5])


def test_fine_steps_are_for_jupyter_only(monkeypatch):
    def fine():
        return display.Sliders(lambda size: draw(size, "a"), size=display.Slider("Size", [1, 1.25, 2], 2, step=0.2))

    size, picture = fine()._widget().children
    assert (size.options, size.value) == (("1", "1.2", "1.25", "1.4", "1.6", "1.8", "2"), "2")
    size.index = 4
    assert "has 7" in picture.value
    monkeypatch.setenv("OFFERLAB_SITE", "1")
    assert fine()._static_twin().count("<img") == 3
