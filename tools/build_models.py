"""Writes the example models into processing_algorithms/models/.

Run it with the oldest QGIS supported, whose files the newer ones read:

    tools/qgis-env .venv/bin/python tools/build_models.py [--pictures FOLDER]
"""

from __future__ import annotations

import argparse
import os
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis import core
from qgis.PyQt.QtCore import QPointF, QSizeF
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from microzone.processing_algorithms.provider import MicrozoneProvider

FOLDER = Path(__file__).resolve().parents[1] / "processing_algorithms" / "models"
GROUP = "Example models"
Source = core.QgsProcessingModelChildParameterSource


@dataclass(frozen=True)
class Input:
    """An input of the model. It copies the first parameter that it feeds, except for what is given here."""

    name: str
    label: str = ""
    help: str = ""
    required: bool = False
    #: A model accepts as a layer only what QGIS can open, which a table with no header is not.
    as_file: bool = False


@dataclass(frozen=True)
class Result:
    step: str
    output: str


@dataclass(frozen=True)
class Step:
    """One algorithm. `outputs` names those of its outputs that the model gives out."""

    algorithm: str
    title: str
    parameters: dict[str, Input | Result]
    outputs: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    file: str
    name: str
    help: str
    steps: tuple[Step, ...]


CRS = Input("CRS", "CRS of plain tables", "For CSV files and workbooks, such as EPSG:4326 for GPS positions.")
SHOTS: dict[str, Input | Result] = {
    "SHOTS": Input("SHOTS"),
    "SPACING": Input("SPACING"),
    "OFFSET": Input("OFFSET"),
}


def rhine_steps(stations: Input | Result) -> tuple[Step, ...]:
    boreholes, calibration = Input("BOREHOLES"), Result("calibrate", "CALIBRATION")
    return (
        Step(
            "calibrate",
            "Calibrate depth against f0",
            {"STATIONS": stations, "BOREHOLES": boreholes, "CRS": CRS},
            {"CALIBRATION": "Calibration", "REPORT": "Calibration report"},
        ),
        Step(
            "depth",
            "Depth at the stations",
            {"STATIONS": stations, "CALIBRATION": calibration, "CRS": CRS},
            {"OUTPUT": "Stations with depth"},
        ),
        Step(
            "depthraster",
            "Map the depth",
            {
                "STATIONS": stations,
                "CALIBRATION": calibration,
                "BOREHOLES": boreholes,
                "CELL_SIZE": Input("CELL_SIZE"),
                "CRS": CRS,
            },
            {"OUTPUT": "Depth to bedrock", "LOWER": "Depth, lower bound", "UPPER": "Depth, upper bound"},
        ),
        Step(
            "stylefrequencies",
            "Map the frequency",
            {"STATIONS": stations, "CRS": CRS},
            {"OUTPUT": "Frequency map"},
        ),
    )


RHINE_HELP = """It fits the relation h = a·f0^b to the boreholes, gives each station a depth with its
90% interval, and maps the depth and the frequency.
The method is that of Ibs-von Seht and Wohlenberg (1999)."""

MODELS = (
    Model(
        "rhine_from_f0",
        "Depth from f0 and boreholes (Rhine)",
        f"Maps the depth to bedrock from stations whose f0 is known. {RHINE_HELP}",
        rhine_steps(
            Input("STATIONS", "Stations with f0", "Points, or a table with coordinates.", required=True)
        ),
    ),
    Model(
        "rhine_from_recordings",
        "Depth from recordings and boreholes (Rhine)",
        f"Maps the depth to bedrock from noise recordings, by way of each station's H/V peak. {RHINE_HELP}",
        (
            Step(
                "hvsr",
                "H/V peaks",
                {"RECORDINGS": Input("RECORDINGS"), "STATIONS": Input("STATIONS"), "CRS": CRS},
                {"CURVES": "H/V curves"},
            ),
            *rhine_steps(Result("hvsr", "OUTPUT")),
        ),
    ),
    Model(
        "cairo",
        "Amplification from shots and f0 (Cairo)",
        """Maps interfaces and amplification where there are no boreholes. MASW at one site and the H/V peak
        there are inverted for a Vs profile. Its interfaces are then moved until the profile resonates as each
        station does, and the amplification of those columns is mapped. The velocities are assumed to apply
        over the whole area. The method is that of Adly et al. (2017).""",
        (
            Step(
                "masw",
                "Dispersion from shots",
                SHOTS,
                {"OUTPUT": "Dispersion curve", "REPORT": "MASW report"},
            ),
            Step(
                "invert",
                "Invert with the H/V peak",
                {
                    "DISPERSION": Result("masw", "OUTPUT"),
                    "F0": Input(
                        "F0",
                        "f0 at the shots (Hz)",
                        "The H/V peak, which sets the depth of bedrock there.",
                        True,
                    ),
                    "BOUNDS": Input("BOUNDS"),
                    "MODELS": Input("MODELS"),
                },
                {"OUTPUT": "Best model", "REPORT": "Inversion report"},
            ),
            Step(
                "modeldepth",
                "Depth of the interfaces",
                {
                    "MODEL": Result("invert", "ENSEMBLE"),
                    "STATIONS": Input("STATIONS"),
                    "CELL_SIZE": Input("CELL_SIZE"),
                    "CRS": CRS,
                },
                {"DEPTH_RASTER": "Depth to bedrock", "SHALLOW_RASTER": "Shallow interface"},
            ),
            Step(
                "amplification",
                "Amplification",
                {
                    "MODEL": Result("invert", "ENSEMBLE"),
                    "STATIONS": Result("modeldepth", "OUTPUT"),
                    "DEPTH": Result("modeldepth", "DEPTH_RASTER"),
                    "DEPTH_LOWER": Result("modeldepth", "LOWER"),
                    "DEPTH_UPPER": Result("modeldepth", "UPPER"),
                    "SHALLOW_DEPTH": Result("modeldepth", "SHALLOW_RASTER"),
                },
                {
                    "OUTPUT": "Amplification at stations",
                    "RASTER": "Amplification at f0",
                    "REPORT": "Amplification report",
                },
            ),
        ),
    ),
    Model(
        "wghs",
        "Vs profile from shots and noise (WGHS)",
        """Finds the Vs profile of one site from raw shots and the noise of an array. The shots give the high
        frequencies of the dispersion curve and the array the low ones. The two are merged and inverted, with
        bounds derived from the wavelengths unless you give them. Look at the picks in the reports before you
        trust the profile.""",
        (
            Step("masw", "Dispersion from shots", SHOTS, {"REPORT": "MASW report"}),
            Step(
                "array",
                "Dispersion from noise",
                {
                    "RECORDINGS": Input("RECORDINGS"),
                    "SENSORS": Input("SENSORS", "Sensor table", as_file=True),
                    "CRS": Input("CRS", "CRS of the sensor table"),
                },
                {"REPORT": "Array report"},
            ),
            Step(
                "mergedispersion",
                "Merge the curves",
                {
                    "ACTIVE": Result("masw", "OUTPUT"),
                    "PASSIVE": Result("array", "OUTPUT"),
                    "LOCATION": Input("LOCATION", help="If empty, it comes from the headers or the sensors."),
                },
                {"OUTPUT": "Dispersion curve"},
            ),
            Step(
                "invert",
                "Invert for Vs",
                {
                    "DISPERSION": Result("mergedispersion", "OUTPUT"),
                    "BOUNDS": Input("BOUNDS"),
                    "MODELS": Input("MODELS"),
                },
                {"OUTPUT": "Best model", "ENSEMBLE": "Ensemble", "REPORT": "Inversion report"},
            ),
        ),
    ),
)

# Each step has a band of its own: new inputs on the left, the algorithm, and its outputs on the right.
BOX = QSizeF(250, 30)
INPUTS_X, STEP_X, OUTPUTS_X, STAGGER = 175, 520, 1000, 45
BAND_LEFT, BAND_WIDTH, BAND_HEAD, ROW, BAND_GAP = 30, 1120, 56, 52, 14
COLOURS = ("#e3eef7", "#fbf1dc")


def place(component: Any, description: str, x: float, y: float) -> Any:
    component.setDescription(description)
    component.setPosition(QPointF(x, y))
    component.setSize(BOX)
    return component


def input_definition(item: Input, fed: Any) -> Any:
    definition = core.QgsProcessingParameterFile(item.name) if item.as_file else fed.clone()
    definition.setName(item.name)
    definition.setDescription(item.label or fed.description())
    definition.setHelp(item.help or fed.help())
    if item.required:
        definition.setFlags(definition.flags() & ~definition.Flag.FlagOptional)
    return definition


def band(title: str, number: int, top: float, height: float) -> Any:
    box = core.QgsProcessingModelGroupBox()
    box.loadVariant({**box.toVariant(), "uuid": f"{{{uuid.UUID(int=number)}}}"})
    box.setDescription(f"{number}. {title}")
    box.setPosition(QPointF(BAND_LEFT + BAND_WIDTH / 2, top + height / 2))
    box.setSize(QSizeF(BAND_WIDTH, height))
    box.setColor(QColor(COLOURS[number % 2]))
    return box


def build(plan: Model) -> Any:
    model = core.QgsProcessingModelAlgorithm(plan.name, GROUP)
    text = " ".join(plan.help.split())
    help = {"ALG_DESC": text, "SHORT_DESCRIPTION": text.split(". ")[0] + "."}
    needed = {source for step in plan.steps for source in step.parameters.values()}
    order, top = [], 20.0
    for number, step in enumerate(plan.steps, 1):
        child = core.QgsProcessingModelChildAlgorithm(f"microzone:{step.algorithm}")
        child.setChildId(step.algorithm)
        algorithm, first_row, rows = child.algorithm(), top + BAND_HEAD, 0
        # The modeller calls a model invalid unless it states every value, defaults included.
        for definition in algorithm.parameterDefinitions():
            optional = definition.flags() & definition.Flag.FlagOptional
            if not (optional or definition.isDestination() or definition.defaultValue() is None):
                child.addParameterSources(
                    definition.name(), [Source.fromStaticValue(definition.defaultValue())]
                )
        for name, source in step.parameters.items():
            if isinstance(source, Result):
                child.addParameterSources(name, [Source.fromChildOutput(source.step, source.output)])
                continue
            link = (
                Source.fromExpression(f"@{source.name}")
                if source.as_file
                else Source.fromModelParameter(source.name)
            )
            child.addParameterSources(name, [link])
            if source.name not in order:
                definition = input_definition(source, algorithm.parameterDefinition(name))
                component = core.QgsProcessingModelParameter(source.name)
                help[source.name] = definition.help()
                model.addModelParameter(
                    definition, place(component, source.name, INPUTS_X, first_row + rows * ROW)
                )
                order.append(source.name)
                rows += 1
        outputs = {}
        for row, (name, label) in enumerate(step.outputs.items()):
            output = place(core.QgsProcessingModelOutput(label), label, OUTPUTS_X, first_row + row * ROW)
            output.setChildId(step.algorithm)
            output.setChildOutputName(name)
            # A later step cannot do without it.
            output.setMandatory(Result(step.algorithm, name) in needed)
            outputs[label] = output
            help[f"{step.algorithm}:{label}"] = algorithm.parameterDefinition(name).help()
        child.setModelOutputs(outputs)
        rows = max(rows, len(outputs), 2)
        model.addChildAlgorithm(
            place(child, step.title, STEP_X + STAGGER * (number - 1), first_row + (rows - 1) * ROW / 2)
        )
        height = BAND_HEAD + (rows - 1) * ROW + 42
        model.addGroupBox(band(algorithm.displayName(), number, top, height))
        top += height + BAND_GAP
    model.setParameterOrder(order)
    model.setHelpContent(help)
    model.updateDestinationParameters()
    valid, problems = model.validate()
    if not valid:
        raise SystemExit(f"{plan.file}: {problems}")
    return model


def save(model: Any, path: Path) -> None:
    """Qt writes attributes in a random order; sorted, a rebuilt model differs only where it has changed."""
    if not model.toFile(str(path)):
        raise SystemExit(f"{path} could not be written")
    tree = ElementTree.fromstring(ElementTree.canonicalize(path.read_text(encoding="utf-8")))
    path.write_bytes(
        ("<!DOCTYPE model>\n" + ElementTree.tostring(tree, encoding="unicode") + "\n").encode("utf-8")
    )


def draw(path: Path, picture: Path) -> None:
    """The model as the modeller shows it."""
    from qgis.gui import QgsModelGraphicsScene

    model, scene = core.QgsProcessingModelAlgorithm(), QgsModelGraphicsScene()
    model.fromFile(str(path))
    scene.setModel(model)
    scene.createItems(model, core.QgsProcessingContext())
    area = scene.itemsBoundingRect().adjusted(-10, -10, 10, 10)
    image = QImage(area.size().toSize(), QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    scene.render(painter, source=area)
    painter.end()
    image.save(str(picture))


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the example models.")
    parser.add_argument("--pictures", type=Path, help="also draw each model into this folder")
    pictures = parser.parse_args().pictures
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = core.QgsApplication([], True)
    application.initQgis()
    provider = MicrozoneProvider()
    application.processingRegistry().addProvider(provider)
    FOLDER.mkdir(exist_ok=True)
    for plan in MODELS:
        path = FOLDER / f"{plan.file}.model3"
        save(build(plan), path)
        print(path.name, flush=True)
        if pictures:
            pictures.mkdir(parents=True, exist_ok=True)
            draw(path, pictures / f"{plan.file}.png")
    application.exitQgis()


if __name__ == "__main__":
    main()
