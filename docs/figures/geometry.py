"""The drawing that labels the core's names for a line of sight."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc, Circle

OBSERVER, END, BODY = np.array([0.0, 0.0]), np.array([10.0, 0.0]), np.array([6.0, -2.3])
SOURCE = np.array([10.0, -0.9])


def segment(ax, a, b, **style):
    ax.plot(*np.transpose([a, b]), **{"color": "0.2", "linewidth": 1} | style)


def arrow(ax, a, b, color):
    style = {"arrowstyle": "->", "color": color, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", b, a, arrowprops=style)


def draw():
    _, ax = plt.subplots(figsize=(8, 4.6))
    ax.set(xlim=(-0.9, 12.6), ylim=(-5.1, 2.2), aspect="equal")
    ax.axis("off")
    foot = np.array([BODY[0], 0])
    segment(ax, OBSERVER, END)
    segment(ax, OBSERVER, BODY, linestyle=":")
    segment(ax, BODY, END, linestyle=":")
    x = np.linspace(0, END[0], 200)
    bend = np.logaddexp(0, 2 * (x - BODY[0]))
    ax.plot(x, SOURCE[1] * bend / bend[-1], color="C1")
    ax.add_patch(Circle(BODY, 0.85, color="0.85"))
    ax.add_patch(Circle(BODY, 0.4, color="0.6"))
    ax.add_patch(Arc(BODY, 2.3, 2.3, theta1=30, theta2=159, color="C2"))
    arrow(ax, BODY, foot, "C0")
    arrow(ax, END, SOURCE, "C3")
    arrow(ax, (BODY[0], 0.25), (0, 0.25), "C0")
    arrow(ax, (0, 1.3), (END[0], 1.3), "0.2")
    ax.plot(*np.transpose([OBSERVER, SOURCE]), "o", color="0.2")

    labels = [
        (-0.8, -0.5, "observer", "0.2"),
        (10.2, -1.2, "source", "0.2"),
        (2.6, 1.45, "direction, for a length 1 / inverse_length", "0.2"),
        (2.0, 0.4, "along (negative here)", "C0"),
        (6.1, -0.8, "impact", "C0"),
        (2.5, -1.4, "r", "0.2"),
        (7.9, -1.65, "far_ratio × length", "0.2"),  # noqa: RUF001
        (5.2, -1.1, "ψ", "C2"),
        (10.15, -0.5, "deflection × impact × length", "C3"),  # noqa: RUF001
        (
            7.0,
            -2.9,
            "mass_fraction: the part of the mass\nthat a ray through the body encloses",
            "0.4",
        ),
        (-0.8, -3.0, "ends_dot = r far_ratio cos ψ", "C2"),
        (-0.8, -3.5, "denominator = r far_ratio (1 + cos ψ)", "C2"),
        (-0.8, -4.0, "excess_path = the dotted way, less the length", "0.2"),
        (-0.8, -4.5, "rotation_step turns direction toward the source", "C3"),
        (-0.8, -5.0, "shear: how much the red arrow changes as direction turns", "C3"),
    ]
    for x, y, text, color in labels:
        ax.text(x, y, text, color=color, fontsize=10)
