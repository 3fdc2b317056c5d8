"""A page as a notebook shows it."""

import html


def notebook_frame(title: str, page: str) -> str:
    """The page in a frame, which keeps its styles out of the notebook."""
    return (
        f'<iframe sandbox title="{html.escape(title)}" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 720px; border: 0"></iframe>'
    )
