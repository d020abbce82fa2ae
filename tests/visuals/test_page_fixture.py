def test_the_page_fixture_notices_errors_and_requests(page, tmp_path):
    """Otherwise the tests that expect none could not fail."""
    file = tmp_path / "faulty.html"
    file.write_text('<img src="missing.png"><script>console.error("said"); missing()</script>')
    page.goto(file.as_uri())
    assert page.fetched == [(tmp_path / "missing.png").as_uri()]
    assert "said" in page.errors
    assert "missing is not defined" in page.errors
