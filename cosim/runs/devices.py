"""What the devices say of their figures and setpoints, for those who read a run's folder."""

from plant.devices import DEVICES

MEANINGS = {figure.name: figure.meaning for kind in DEVICES.values() for figure in kind.figures}
FIGURES_OF = {name: [figure.name for figure in kind.figures] for name, kind in DEVICES.items()}
LABELS = {name: kind.label for name, kind in DEVICES.items()}
REQUESTS = {name: kind.request for name, kind in DEVICES.items() if kind.request}
# For charts: each figure that supplies or uses a carrier.
FLOWS = [
    {"label": kind.label, "figure": figure.name, "supplies": figure.supplies, "uses": figure.uses}
    for kind in DEVICES.values()
    for figure in kind.figures
    if figure.supplies or figure.uses
]
