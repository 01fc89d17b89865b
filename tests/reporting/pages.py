import re


def opened(browser, result, width=1100):
    """The page once its charts are drawn. Any error, dialog or request fails the test."""
    page, faults, address = (
        browser.new_page(viewport={"width": width, "height": 800}),
        [],
        (result.path / "report.html").as_uri(),
    )
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.on("request", lambda request: request.url == address or faults.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-drawn]")
    assert faults == []
    return page
