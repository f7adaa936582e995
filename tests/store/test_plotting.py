from qfusion.store import plotting


def test_a_legend_takes_the_columns_that_fit():
    labels = [*(f"T1 = {t1} µs" for t1 in (12.5, 25, 50, 100, 200)), "chemical accuracy"]
    figure, ((axes,),) = plotting.make_panel_grid(1, 1, 2, "Title")
    for label in labels:
        axes.plot([0, 1], label=label)
    plotting.add_legend_below(figure, 6)
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == labels
    assert 0.5 < legend.get_window_extent().width / figure.bbox.width < 1
