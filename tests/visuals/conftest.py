import pytest

import itcp_opt


@pytest.fixture
def show(page, tmp_path):
    """Open plans in the browser. Whatever a test then does must cause no error or request."""

    def opened(network, plans, width=None, **options):
        itcp_opt.view(network, plans, tmp_path / "plan.html", **options)
        if width:
            page.set_viewport_size({"width": width, "height": 800})
        page.goto((tmp_path / "plan.html").as_uri())
        return page

    yield opened
    assert page.errors == []
    assert page.fetched == []
