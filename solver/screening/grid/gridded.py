"""A day's records and their values on the grid, while they are being screened."""

from dataclasses import dataclass, field

import numpy as np

from solver.config.schema import Configuration
from solver.config.section import seconds
from solver.constants import EPOCHS_PER_DAY, STEP_SECONDS
from solver.data.findings import Effect, Finding
from solver.data.records import Records
from solver.inputs.needs import LINK_ROLES, Key
from solver.screening.cutting import epochs_lost
from solver.screening.grid.instruments import accelerations, attitude, range_rates
from solver.screening.grid.orbits import GriddedPositions, approximate_states, observed_positions
from solver.screening.grid.window import Window

# Positions that are free of any gravity model are worth this share of a day's ranging.
_WORTH_LOSING = 0.1


@dataclass(eq=False)
class Gridded:
    """Values over a window by role and satellite, with what was found on the way."""

    pair: str
    window: Window
    records: dict[Key, Records]
    values: dict[Key, np.ndarray] = field(default_factory=dict)
    positions: dict[str, GriddedPositions] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def links(self) -> list[Records]:
        """Return the records of each ranging instrument."""
        return [records for (role, _), records in self.records.items() if role in LINK_ROLES]

    def position_source(self, satellite: str) -> Records:
        """Return the records from which a satellite's observed positions come."""
        return self.records.get(("kinematic", satellite), self.records["orbit", satellite])


def onto_grid(
    pair: str, window: Window, records: dict[Key, Records], configuration: Configuration
) -> Gridded:
    """Bring every product onto the grid, without the records that are flagged or not finite."""
    gridded, screening = Gridded(pair, window, records), configuration.screening
    for key, source in records.items():
        if source.role == "orbit":
            values, findings = approximate_states(source, window)
            if gridded.position_source(source.satellite) is source:
                # Its short gaps are reported once, as missing positions.
                findings = [found for found in findings if found.effect is Effect.SPLIT]
        elif source.role in LINK_ROLES:
            values, findings = range_rates(source, window, screening.flags)
        elif source.role == "accelerometer":
            values, findings = accelerations(source, window, screening)
        elif source.role == "attitude":
            values, findings = attitude(source, window, screening)
            # If it only serves the pointing angles, its gaps cost nothing.
            findings = findings if configuration.accelerometer.use else []
        else:
            continue
        gridded.values[key] = values
        gridded.findings += findings
    for satellite in pair:
        gridded.positions[satellite], findings = observed_positions(
            gridded.position_source(satellite),
            gridded.values["orbit", satellite],
            window,
            seconds(configuration.positions.step),
        )
        gridded.findings += findings
    return gridded


def costly_kinematic_orbits(
    data: Gridded, satellites: list[str], configuration: Configuration
) -> dict[str, float]:
    """Return the hours of arcs that each would lose, where the navigation orbit should serve."""
    if configuration.positions.source == "kinematic":
        return {}
    hours = {}
    for name in satellites:
        if ("kinematic", name) in data.records:
            kinematic, navigation = (
                ~data.window.lacking(values)
                for values in (data.positions[name].values, data.values["orbit", name])
            )
            lost = epochs_lost(data.findings, kinematic, navigation, configuration.orbit)
            if lost > _WORTH_LOSING * EPOCHS_PER_DAY:
                hours[name] = lost * STEP_SECONDS / 3600
    return hours
