"""Working the live page in a browser."""

import numpy as np


def answered(page, kind="certified"):
    page.wait_for_selector("#status:not(.searching)")
    assert page.get_attribute("#status", "class") == f"status {kind}", page.inner_text("#question")
    return page


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def hope(page):
    return [float(field.input_value()) for field in page.locator("#hopes td:nth-child(2) input").all()]


def values(page):
    """In one call, since the table may change between two."""
    cells = page.locator("#designs td:nth-child(2), #designs td:nth-child(3)").all_text_contents()
    return np.array(cells, float).reshape(-1, 2)
