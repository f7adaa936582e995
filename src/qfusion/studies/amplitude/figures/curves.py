"""The two figures of each case: its measured sweeps with their spectra, and its fused curves.

A sweep is z = ⟨Z⟩ along the parameter t at one Grover power m, and ⟨Z⟩ is 1 − 2a for the amplitude
a. A circuit without a parameter has a single point in place of a sweep.

A *case* is one problem, compiled in one way, on one device, day and noise. docs/amplitude.md#method
explains its sets, repeats and fits. The arguments are its rows of the tables in `tables/`:
EXPECTATION, FITS and SPECTRA for the first figure, and FUSED, FUSED_FITS and FUSION_ERROR for the
second. The rows of a sweep must be in the order of t.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qfusion.store import plotting
from qfusion.studies.amplitude.cosine import evaluate_cosine
from qfusion.studies.amplitude.spectra import is_band_limited
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.verdicts import where

# A fit is drawn at this many points, and an exact curve at this many for each measured one.
FIT_POINTS = 400
EXACT_OVERSAMPLING = 8
# A spectrum shows at least this many harmonics, and this many beyond the deepest power's 2m+1.
FEWEST_HARMONICS = 12
SPARE_HARMONICS = 3


def mark_sweep_axes(axes: Axes, t: np.ndarray) -> None:
    """Set the range of ⟨Z⟩, and mark t in multiples of π/2 if it runs from 0 to 2π."""
    if t[0] == 0 and np.isclose(len(t) * t[1], 2 * np.pi):
        axes.set_xticks(np.pi * np.arange(5) / 2, ["0", "π/2", "π", "3π/2", "2π"])
    axes.set_yticks([-1, 0, 1])
    axes.set_ylim(-1.15, 1.15)


def draw_sweeps_and_spectra(
    expectation: pd.DataFrame, fits: pd.DataFrame, spectra: pd.DataFrame
) -> Figure:
    """Draw a row for each power, with its sweep on the left and its spectrum on the right."""
    if expectation["point"].max() == 0:
        return _draw_single_point(expectation)
    figure, grid = plotting.make_panel_grid(
        rows=len(fits),
        columns=2,
        height=1.15,
        title=_compose_title("⟨Z⟩ and its spectrum", expectation),
        sharex="col",
        width_ratios=[3, 2],
    )
    last_harmonic = max(FEWEST_HARMONICS, 2 * fits["m"].max() + 1 + SPARE_HARMONICS)
    spectra = spectra[spectra["harmonic"] <= last_harmonic]
    # All spectra begin at the power of ten below the lowest shot-noise floor.
    lowest_amplitude = 10 ** np.floor(np.log10(spectra["floor"].min()))
    for (sweep_axes, spectrum_axes), (_, fit) in zip(grid, fits.iterrows(), strict=True):
        _draw_sweep(sweep_axes, where(expectation, m=fit["m"]), fit)
        _draw_spectrum(spectrum_axes, where(spectra, m=fit["m"]), lowest_amplitude)
    grid[-1, 0].set_xlabel("t (radians)")
    grid[-1, 1].set_xlabel("Harmonic")
    _keep_whole_ticks(grid[-1, 1])
    plotting.add_legend_below(figure)
    return figure


def _draw_sweep(axes: Axes, sweep: pd.DataFrame, fit: pd.Series) -> None:
    t = sweep["t"].to_numpy()
    _draw_noiseless_curve(axes, t, sweep["z_ideal"].to_numpy())
    _draw_fit(axes, t, fit)
    label = f"{sweep['shots'].iloc[0]} shots"
    axes.plot(t, sweep["z"], ".", color=plotting.BLUE, ms=3, label=label)
    heading = f"m = {fit['m']}: "
    # A flat fit has no frequency.
    if not np.isnan(fit["p0"]):
        heading += f"frequency {fit['p0']:.2f}, amplitude {fit['p2']:.3f}, "
    axes.set_title(f"{heading}fit {fit['verdict']}", y=1)
    axes.set_ylabel("⟨Z⟩")
    mark_sweep_axes(axes, t)


def _draw_noiseless_curve(axes: Axes, t: np.ndarray, z: np.ndarray) -> None:
    # Padding the spectrum with zeros gives the curve between the points, if it is band-limited.
    oversampling = EXACT_OVERSAMPLING if is_band_limited(z) else 1
    dense_z = np.fft.irfft(np.fft.rfft(z), oversampling * len(t)) * oversampling
    dense_t = t[0] + (t[1] - t[0]) * np.arange(len(dense_z)) / oversampling
    axes.plot(dense_t, dense_z, color=plotting.GREY, lw=0.7, label="noiseless simulator, exact")


def _draw_spectrum(axes: Axes, spectrum: pd.DataFrame, lowest_amplitude: float) -> None:
    harmonics = spectrum["harmonic"]
    axes.bar(harmonics, spectrum["amplitude"], width=0.7, color=plotting.BLUE)
    axes.plot(harmonics, spectrum["ideal_amplitude"], "_", color=plotting.GREY, ms=8, mew=1.5)
    # Harmonic 0 has a lower floor than the others.
    floor = spectrum["floor"].iloc[1]
    axes.axhline(floor, color=plotting.BLACK, ls=":", lw=0.8, label="shot-noise floor")
    axes.set(yscale="log", ylim=(lowest_amplitude, 1.6), ylabel="Amplitude")
    plotting.set_log_ticks(axes.yaxis)


def _draw_single_point(expectation: pd.DataFrame) -> Figure:
    """Draw ⟨Z⟩ against the power, for a circuit without a sweep."""
    title = _compose_title("⟨Z⟩ at each power", expectation)
    figure, grid = plotting.make_panel_grid(rows=1, columns=1, height=2.4, title=title)
    axes = grid[0, 0]
    m = expectation["m"]
    label = f"{expectation['shots'].iloc[0]} shots"
    axes.plot(m, expectation["z_ideal"], "s:", color=plotting.GREY, label="noiseless, exact")
    axes.errorbar(
        m, expectation["z"], expectation["z_error"], label=label, **plotting.series_style(0)
    )
    axes.set(xlabel="Grover power m", xticks=m, ylabel="⟨Z⟩ = 1 − 2·P(good)", ylim=(-1.1, 1.1))
    plotting.add_legend_below(figure)
    return figure


def draw_fused_curves(
    fused: pd.DataFrame, fits: pd.DataFrame, errors: pd.DataFrame, *, schedule: str
) -> Figure:
    """Draw a panel for each set and model of one schedule, and one for the planned schedule.

    A sweep shows its first repeat. Without a sweep, the repeats stand side by side.
    """
    shown = _select_shown_sets(errors, schedule, planned_model=fused["model"].iloc[-1])
    title = _compose_title(f"Fusion of {errors['shots'].iloc[0]} shots", fused)
    figure, panels = plotting.make_panel_list(
        len(shown), columns=2, height=1.35, title=title, sharey=True
    )
    has_sweep = fused["point"].max() > 0
    for axes, (_, error) in zip(panels, shown.iterrows(), strict=True):
        labels = error[["schedule", "set", "model"]].to_dict()
        heading = _describe_set(error)
        if has_sweep:
            fit = where(fits, **labels).iloc[0]
            _draw_fused_sweep(axes, where(fused, **labels, repeat=0), fit)
            heading += f", cosine fit {fit['verdict']}"
        else:
            _draw_fused_repeats(axes, where(fused, **labels))
        axes.set_title(heading, size=7, y=1)
    left_panels = panels[::2]
    for axes in left_panels:
        axes.set_ylabel("⟨Z⟩ = 1 − 2a")
    bottom_panels = panels[-2:]
    for axes in bottom_panels:
        axes.set_xlabel("t (radians)" if has_sweep else "Repeat")
    plotting.add_legend_below(figure)
    return figure


def _select_shown_sets(errors: pd.DataFrame, schedule: str, planned_model: str) -> pd.DataFrame:
    """Select the row of errors behind each panel. Those of the thesis's estimator come first."""
    is_planned = (errors["schedule"] == "planned") & (errors["model"] == planned_model)
    shown = errors[(errors["schedule"] == schedule) | is_planned]
    is_ideal = shown["model"] == "ideal"
    return pd.concat([shown[is_ideal], shown[~is_ideal]])


def _describe_set(error: pd.Series) -> str:
    model = "ideal (the thesis's)" if error["model"] == "ideal" else error["model"]
    powers = error["powers"].replace(" ", ",")
    return f"{model}, {error['schedule']} m = {powers}\nMSE {error['mse']:.2g}"


def _draw_fused_sweep(axes: Axes, estimates: pd.DataFrame, fit: pd.Series) -> None:
    t = estimates["t"].to_numpy()
    _draw_truth(axes, t, estimates)
    _draw_fit(axes, t, fit)
    mark_sweep_axes(axes, t)
    _draw_intervals(axes, t, estimates)


def _draw_fused_repeats(axes: Axes, estimates: pd.DataFrame) -> None:
    repeats = estimates["repeat"].to_numpy()
    _draw_truth(axes, repeats, estimates)
    _keep_whole_ticks(axes)
    _draw_intervals(axes, repeats, estimates)


def _draw_truth(axes: Axes, x: np.ndarray, estimates: pd.DataFrame) -> None:
    axes.plot(x, 1 - 2 * estimates["truth"], color=plotting.GREY, lw=2, label="true value")


def _draw_intervals(axes: Axes, x: np.ndarray, estimates: pd.DataFrame) -> None:
    # ⟨Z⟩ falls as the amplitude rises, so the two ends change places.
    z_low = 1 - 2 * estimates["high"]
    z_high = 1 - 2 * estimates["low"]
    axes.vlines(x, z_low, z_high, plotting.SKY, label="interval")
    axes.plot(x, 1 - 2 * estimates["amplitude"], ".", color=plotting.BLUE, ms=3, label="estimate")


def _draw_fit(axes: Axes, t: np.ndarray, fit: pd.Series) -> None:
    dense_t = np.linspace(t[0], t[-1], FIT_POINTS)
    parameters = fit[["p0", "p1", "p2", "p3"]].to_numpy(dtype=float)
    z = evaluate_cosine(dense_t, parameters)
    axes.plot(dense_t, z, color=plotting.VERMILION, label="cosine fit")


def _keep_whole_ticks(axes: Axes) -> None:
    locator = axes.xaxis.get_major_locator()
    assert isinstance(locator, MaxNLocator)
    locator.set_params(integer=True)


def _compose_title(subject: str, rows: pd.DataFrame) -> str:
    case = rows.iloc[0]
    circuits = f"{case['qubits']} qubits, {case['variant']} circuits"
    if case["problem"] != THESIS:
        circuits += f" of {case['problem']}"
    return f"{subject}, {circuits}\n{plotting.describe_data_source(case)}"
