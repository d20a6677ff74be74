from __future__ import annotations

import re
from typing import Any

from ..engine.core.tasks import WorkerSettings, open_executor
from ..engine.formats.recordings.settings import ReadingSettings
from ..engine.formats.settings import TableSettings
from ..engine.noise.settings import HvsrSettings
from .framework import parameters as p
from .framework.algorithm import Algorithm, Group
from .framework.job import Job
from .hvsr import recording_inputs, unselected_stations, write_survey


class ReferenceRatio(Algorithm):
    NAME = "referenceratio"
    TITLE = "S/R ratio to reference stations"
    GROUP = Group.NOISE
    TAGS = "s/r, reference, rock, spectral ratio, ambient noise, microtremor"
    HELP = """
        Divides each station's horizontal spectrum by the mean of the stations on rock. The peak of this S/R
        ratio goes into the field f_sr, which the calibration can use in place of f0.

        All stations must have the same sensor and gain, or have their responses removed. Local sources of
        noise shift S/R peaks and leave H/V peaks alone, so prefer H/V where the two differ. Horizontals are
        combined by their arithmetic mean unless a preset or setting says otherwise.
    """
    REFERENCE = "Ibs-von Seht & Wohlenberg (1999), eqs. 7 and 8."
    SETTINGS = (HvsrSettings, ReadingSettings, TableSettings, WorkerSettings)

    def inputs(self) -> list[Any]:
        return [
            *recording_inputs(),
            p.text(
                "REFERENCES",
                "Reference stations on rock",
                "Their ids, separated by commas. "
                "If empty, the table's reference column marks them, or else its outcrop column.",
                optional=True,
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            p.layer_output(
                "OUTPUT", "Stations with S/R peaks", "Each station with its S/R peak, beside that of H/V."
            ),
            p.table_output(
                "CURVES",
                "S/R curves",
                "One row for each station and frequency; the column hv contains S/R.",
                optional=True,
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..engine.steps.noise.referenceratio import referenceratio

        references = [
            name.strip() for name in re.split("[,;\n]", job.text("REFERENCES") or "") if name.strip()
        ]
        with open_executor(job.settings(WorkerSettings).workers) as executor:
            survey = referenceratio(
                job.path("RECORDINGS") or "",
                unselected_stations(job),
                references,
                job.settings(HvsrSettings),
                reading=job.settings(ReadingSettings),
                progress=job.progress,
                executor=executor,
            )
        write_survey(job, survey.stations, survey.results)
