"""One evaluation or design over many cases."""
